#pragma once

#include <optional>
#include <set>
#include <vector>

#include "runner/explore/footprint.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// How alike the orders of one class must be.
enum class Sameness {
  same_runs,  ///< Every step does the same in them.
  /// A transaction that serializable has doomed may notice that at another of the steps that play no part.
  same_verdicts,
};

/// The footprints of all that can happen in a scenario under one strategy. docs/searching.md gives the rules.
struct Footprints {
  std::vector<Footprint> steps;
  std::vector<Footprint> aborts;  ///< By transaction.
  /// The inserts whose draws from a sequence are taken to commute, since nobody sees the values.
  std::set<std::size_t> unseen_draws;
};

/// Nothing if sessions may affect each other in ways that no footprint holds. No run may be under way.
[[nodiscard]] std::optional<Footprints> footprints_of(ScenarioRunner& runner, const Strategy& strategy,
                                                      Sameness sameness);

}  // namespace isoprobe
