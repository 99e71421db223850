#pragma once

#include <vector>

#include "runner/explore/known_runs.hpp"

namespace isoprobe {

/// Adds all that is left of each session, from `first` round to the one before it.
void complete_schedule(const Scenario& scenario, std::size_t first, Schedule& schedule);

/// The schedule that begins with the moves, and then lets the sessions finish with the fewest switches.
[[nodiscard]] Schedule schedule_of(const Scenario& scenario, const KnownRuns& known, const std::vector<MoveId>& moves);

/// Whether it interrupts a step, or lets another session go straight after a `begin`.
[[nodiscard]] bool interrupts_step(const Scenario& scenario, const Schedule& schedule);

}  // namespace isoprobe
