#pragma once

#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Runs the sessions as real clients would: released together, each sending its next statement as soon as it has its
/// last reply. There is no scheduler and no pause, so no two such runs need be alike.
///
/// `history` is that of a run that has not begun. Throws RunFault and NotApplicable.
void run_freely(ScenarioRunner& runner, const RunDirections& directions, Duration step_timeout, History& history);

}  // namespace isoprobe
