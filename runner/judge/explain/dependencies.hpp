#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "drivers/interrupt.hpp"
#include "drivers/reply.hpp"
#include "runner/judge/explain/versions.hpp"
#include "runner/model/history.hpp"
#include "runner/model/result.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// What a statement did to the tables: by table and row, how many more copies of that row there are.
using Effect = std::map<std::pair<std::size_t, Row>, int>;

/// A statement's reply and effect as text, with blanks for the ids and times that are in neither `state` nor `sql`.
[[nodiscard]] std::string fingerprint_of(const Reply& reply, const Effect& effect, const State& state,
                                         const std::string& sql);

/// Tries the statements of a run on other rows than they had, and remembers how they came out.
class Experiments {
 public:
  explicit Experiments(ScenarioRunner& runner) : runner_(runner) {}

  /// Starts the time that the experiments for one graph may take.
  void start();

  /// The fingerprint of the step's statement on `state`. Nothing if it cannot be tried, or if time is up.
  [[nodiscard]] std::optional<std::string> outcome(std::size_t step, const StepRecord& record, const State& state);

 private:
  [[nodiscard]] Tables tables_of(const State& state);

  ScenarioRunner& runner_;
  std::map<std::string, std::optional<std::string>> outcomes_;  ///< By all that an experiment depends on.
  Clock::time_point deadline_;
};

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
