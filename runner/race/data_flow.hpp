#pragma once

#include <map>
#include <string>
#include <vector>

#include "drivers/editor.hpp"
#include "runner/race/program_run.hpp"

namespace isoprobe {

/// A statement of a program as a step of a scenario.
struct LinkedStatement {
  std::string sql;
  std::vector<std::string> into = {};
  std::string condition = {};
};

/// Guesses how one program's statements depend on what it has read, from how both vary between runs.
///
/// If it writes 110 after reading 100, and 135 after 125, it writes `${balance} + 10`. If it writes after reading 1 and
/// not after 0, the write gets `if: ${left} > 0`. `statements` are those of the run that is to be saved, and `others`
/// those of the same program in other runs.
[[nodiscard]] std::vector<LinkedStatement> link_statements(const std::vector<SentRequest>& statements,
                                                           const std::vector<std::vector<SentRequest>>& others,
                                                           const Editor& editor);

}  // namespace isoprobe
