#pragma once

#include <string>
#include <vector>

#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// For a run that is not serializable: the steps at which an application would usually notice that it has lost, each as
/// a sentence with the `abort_if` that says so.
[[nodiscard]] std::vector<std::string> abort_if_hints(const ScenarioRunner& runner, const History& run);

/// A sentence for each pause that the run was to make and did not.
[[nodiscard]] std::vector<std::string> missed_pauses(const History& run);

}  // namespace isoprobe
