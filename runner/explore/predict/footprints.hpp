#pragma once

#include <optional>
#include <set>
#include <vector>

#include "runner/explore/predict/footprint.hpp"
#include "runner/explore/predict/statement_footprint.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// How alike the orders of one class must be.
enum class Equivalence {
  same_runs,  ///< Every step does the same in them.
  /// A transaction that serializable has doomed may notice that at another of the steps that play no part.
  same_verdicts,
};

/// The footprints of all that can happen in a scenario under one strategy. ///
/// Steps conflict if one may wait for the other's lock, or commits what the other's snapshot may see. They also do
/// through all that remembers its order of use: sequences, the clock, notifications, the physical order of rows, a
/// lock's queue (it decides deadlocks) and serializable's predicate locks (they grow to whole tables).
struct Footprints {
  std::vector<Footprint> steps;
  std::vector<Footprint> aborts;  ///< By transaction.
  /// The inserts whose takes values from a sequence are taken to commute, since nobody sees the values.
  std::set<std::size_t> unseen_nextvals;
};

/// One for each step, and last that of `occurs_if`. Empty if sessions may affect each other in ways that no footprint
/// holds. `effects` are as from ScenarioRunner::effects.
[[nodiscard]] std::vector<StatementFootprint> statement_footprints(ScenarioRunner& runner, const Strategy& strategy,
                                                                   const std::vector<Effects>& effects);

/// Adds to those what comes of the transactions and of the other sessions.
[[nodiscard]] Footprints footprints_of(ScenarioRunner& runner, const Strategy& strategy,
                                       const std::vector<StatementFootprint>& statements, Equivalence equivalence);

}  // namespace isoprobe
