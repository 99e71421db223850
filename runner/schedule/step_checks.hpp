#pragma once

#include <map>
#include <string>
#include <vector>

#include "runner/schedule/variables.hpp"

namespace isoprobe {

/// What the server says of a scenario's steps before any of them runs.
struct StepChecks {
  Unset unset;
  std::vector<Inspection> inspections;        ///< Parallel to the steps,
  std::vector<std::string> sample_sql;        ///< as is their SQL with a typed NULL for each variable.
  std::map<std::size_t, std::string> faults;  ///< What is wrong with a step, for when a run does not get to it.
};

/// Asks about every step. The scenario's setup must be loaded, and needs a reset afterwards.
[[nodiscard]] StepChecks check_steps(const Scenario& scenario, const Dialect& dialect, Workspace& workspace);

}  // namespace isoprobe
