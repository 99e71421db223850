#pragma once

#include <vector>

#include "runner/judge/explain/experiments.hpp"
#include "runner/model/history.hpp"
#include "runner/model/result.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Finds the edges of the serialization graph. Writes are ordered by the versions of a traced run. A read depends on
/// a change only if its statement, tried on the rows with and without that change, comes out differently.
class DependencyFinder {
 public:
  explicit DependencyFinder(ScenarioRunner& runner) : runner_(runner), experiments_(runner) {}

  /// The edges between committed transactions. `transactions` is that of the run's strategy.
  [[nodiscard]] std::vector<Edge> edges(const History& traced, bool transactions);

 private:
  ScenarioRunner& runner_;
  Experiments experiments_;
};

}  // namespace isoprobe
