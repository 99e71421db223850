#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "drivers/fault.hpp"
#include "runner/model/scenario.hpp"
#include "runner/schedule/steps/variables.hpp"

/// How errors speak of steps.

namespace isoprobe {

/// "file:line: step 3 (T1)"
[[nodiscard]] std::string describe_step(const Scenario& scenario, std::size_t step);

/// The message on one line, then the code in brackets.
[[nodiscard]] std::string describe_error(const SqlError& error);

/// Why a reply with so many columns cannot go `into` the step's variables, if it cannot.
[[nodiscard]] std::optional<std::string> into_fault(const Step& step, std::size_t columns);

/// Throws RunFault for a step that the run did not send and that could never work.
[[noreturn]] void refuse_unrun_step(const Scenario& scenario, std::size_t step, const std::string& fault);

/// What the server says of a scenario's steps before any of them runs.
struct StepChecks {
  Unset unset;
  std::vector<Inspection> inspections;        ///< Parallel to the steps,
  std::vector<std::string> sample_sql;        ///< as is their SQL with a typed NULL for each variable.
  std::map<std::size_t, std::string> faults;  ///< What is wrong with a step, for when a run does not get to it.
  std::vector<std::string> coarse_versions;   ///< See the function of this name.
};

/// Asks about every step. The scenario's setup must be loaded, and needs a reset afterwards.
[[nodiscard]] StepChecks check_steps(const Scenario& scenario, const Dialect& dialect, Workspace& workspace);

}  // namespace isoprobe
