#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "drivers/engines.hpp"
#include "runner/batch/workers.hpp"
#include "runner/judge/expected.hpp"
#include "runner/model/result.hpp"
#include "runner/model/scenario.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// Scenarios and strategies, whose combinations are the cells of a matrix, scenario by scenario.
struct Grid {
  const std::vector<Scenario>& scenarios;
  const std::vector<const Strategy*>& strategies;

  [[nodiscard]] std::size_t size() const { return scenarios.size() * strategies.size(); }
  [[nodiscard]] const Scenario& scenario(std::size_t cell) const { return scenarios[cell / strategies.size()]; }
  [[nodiscard]] const Strategy& strategy(std::size_t cell) const { return *strategies[cell % strategies.size()]; }
  /// The cell's result before anything has run: an error with no reason yet.
  [[nodiscard]] Result initial_result(std::size_t cell) const;
  /// The same for each of the shard's cells.
  [[nodiscard]] std::vector<Result> initial_results(const Shard& shard) const;
};

/// How the work on a cell ended. A fault, or a server that lacks what the scenario needs, leaves no outcome to expect.
enum class CellEnd { done, not_applicable, no_outcome };

/// Throws NotApplicable if the scenario's `engines` or `requires` rule the server out.
void check_applies(const Scenario& scenario, const ServerIdentity& server);

/// Lets `work` complete `result`, or else makes that an error or not-applicable. Throws ServerFault.
CellEnd complete_result(Result& result, const std::function<void(Result&)>& work);

/// The same with a judge for the scenario.
CellEnd work_on_cell(Worker& worker, const ServerIdentity& server, const Scenario& scenario, Result& result,
                     const std::function<void(Judge&, Result&)>& work);

/// Calls `work` with the initial result of each of the shard's cells, and returns them. A scenario
/// stays with one worker, whose replays then serve all its strategies.
[[nodiscard]] std::vector<Result> for_each_cell(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                                const std::function<void(Worker&, Result&)>& work);

/// Runs one order and completes `result`, as an error or not-applicable if need be. The outcome
/// comes back unless it is an error, or the server lacks what the scenario needs. Throws
/// ServerFault.
std::optional<Outcome> run_cell(Worker& worker, const ServerIdentity& server, const Scenario& scenario,
                                const Strategy& strategy, const Schedule& schedule, Result& result);

/// Gives the worker pool's fault as the reason of each result that was never run.
void blame_unfinished(std::vector<Result>& results, const std::string& fault);

/// `isoprobe run`: the shard's cells in their written order. `expected` is parallel to the
/// scenarios. With `update`, it takes the outcomes instead of being compared with them.
[[nodiscard]] std::vector<Result> run_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                            std::vector<ExpectedFile>& expected, bool update, const Progress& progress);

}  // namespace isoprobe
