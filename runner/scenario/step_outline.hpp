#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "runner/scenario/sql_text.hpp"
#include "runner/text/source.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {

/// One item of `steps` as the file has it, before its SQL is read.
struct StepOutline {
  const Node* map = nullptr;  ///< The whole item.
  const Node* session_key = nullptr;
  const Node* sql = nullptr;
  std::size_t session = 0;        ///< In Names::sessions.
  std::vector<std::string> into;  ///< In lower case.
};

/// Checks the shape of an item, and adds the session and variables that it defines to `names`. Throws InputError.
[[nodiscard]] StepOutline outline_step(const Source& source, const Node& item, Names& names);

/// The keys that a step may have besides its session.
[[nodiscard]] const std::vector<std::string>& step_keys();

}  // namespace isoprobe
