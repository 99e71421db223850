#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "runner/scenario/sql_text.hpp"
#include "runner/text/source.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {

/// One item of `steps` as the file has it, before its SQL is read.
struct StepOutline {
  const Node* map = nullptr;          ///< The whole item.
  const Node* session_key = nullptr;  ///< Or its `resume`.
  const Node* sql = nullptr;          ///< Null if it resumes a step.
  std::size_t session = 0;            ///< In Names::sessions.
  std::vector<std::string> into;      ///< In lower case.

  /// The value of one of `step_keys`, or null. A session of that name is not mistaken for it.
  [[nodiscard]] const Node* field(std::string_view key) const;
};

/// Checks the shape of the items and that pauses and resumes pair up, and adds the sessions and variables that they
/// define to `names`. Throws InputError.
[[nodiscard]] std::vector<StepOutline> outline_steps(const Source& source, const Node& list, Names& names);

/// Whether a key must be written with an underscore beside this session, which is named like that key or another.
[[nodiscard]] bool needs_underscore(const std::string& key, const std::string& session);

/// The keys that a step may have besides its session.
[[nodiscard]] const std::vector<std::string>& step_keys();

/// The `if` of a step that goes by what its session's last `if` came to. It is no SQL.
inline constexpr const char* shared_condition = "as before";

}  // namespace isoprobe
