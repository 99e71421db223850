#pragma once

#include <string>
#include <vector>

#include "drivers/editor.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// Steps of one session that the application sends for one purpose: a transaction, or a request of several.
using Call = std::vector<std::size_t>;

/// One place in the application: the calls that run the same code, with whatever values. They have equally many steps.
struct Program {
  std::vector<Call> calls;
  std::string sessions;             ///< "ann and bob"
  bool is_one_transaction = false;  ///< With a `begin`.
};

[[nodiscard]] std::vector<Program> programs_of(const Scenario& scenario, const Editor& editor);

/// The SQL with each variable in quotes, '${name}', so that it can be read and edited like any other.
[[nodiscard]] std::string with_quoted_variables(const Template& sql);
/// The reverse. No scenario has a variable in quotes of its own.
[[nodiscard]] std::string with_bare_variables(const Scenario& scenario, std::string sql);

}  // namespace isoprobe
