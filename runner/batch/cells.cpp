#include "runner/batch/cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <numeric>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/judge/judge.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {
namespace {

/// Why the scenario's `engines` or `requires` rule the server out, if they do.
std::optional<std::string> objection_to(const Scenario& scenario, const ServerIdentity& server) {
  const auto is_server = [&](const std::string& engine) { return server.is(engine); };
  if (!scenario.engines.empty() && std::none_of(scenario.engines.begin(), scenario.engines.end(), is_server)) {
    return fmt::format("is only for {}", fmt::join(scenario.engines, " and "));
  }

  if (!scenario.versions || !server.is(scenario.versioned_engine())) return std::nullopt;
  if (scenario.versions->contains(server.version)) return std::nullopt;
  return fmt::format("requires a server of version {}", scenario.versions->text);
}

/// What to say if the scenario lists the server under `known_bug`; otherwise empty.
std::string known_bug_note(const Scenario& scenario, const ServerIdentity& server) {
  for (const VersionRange& range : scenario.known_bug) {
    if (!server.is(scenario.versioned_engine()) || !range.contains(server.version)) continue;
    return "known bug of this version, " + (range.before ? "fixed in " + range.before->text() : "not yet fixed");
  }
  return "";
}

/// Notes in `result` how the outcome compares with the expected one, which with `update` it first replaces.
void compare_with_expected(const Scenario& scenario, const ServerIdentity& server, const Outcome& outcome,
                           ExpectedFile& expected, bool update, Result& result) {
  using Status = Expectation::Status;
  if (objection_to(scenario, server)) return;

  // What a faulty server does is not what to expect.
  const std::string bug = result.verdict == Verdict::occurred ? known_bug_note(scenario, server) : "";
  const bool shows_bug = !bug.empty() && expected.check(result.strategy, server, outcome).status == Status::differs;
  if (update && !shows_bug) expected.set(result.strategy, server, outcome);

  result.expected = expected.check(result.strategy, server, outcome);
  if (shows_bug) result.expected.status = Status::known_bug;
  if (shows_bug || result.expected.status == Status::none) result.known_bug = bug;
}

/// The scenarios' positions in the order to run them. Those that need the server alone go last, to hold up nobody.
std::vector<std::size_t> scenario_queue(const std::vector<Scenario>& scenarios) {
  std::vector<std::size_t> queue(scenarios.size());
  std::iota(queue.begin(), queue.end(), 0);
  std::stable_partition(queue.begin(), queue.end(),
                        [&](std::size_t index) { return !scenarios[index].traits.needs_server_alone(); });
  return queue;
}

}  // namespace

Result Grid::initial_result(std::size_t cell) const {
  Result result;
  result.index = cell;
  result.group = scenario(cell).group;
  result.scenario = scenario(cell).name;
  result.anomaly = scenario(cell).anomaly;
  result.description = scenario(cell).description;
  result.strategy = strategy(cell).name;
  return result;
}

std::vector<Result> Grid::initial_results(const Shard& shard) const {
  std::vector<Result> results;
  for (std::size_t cell = 0; cell < size(); ++cell) {
    if (shard.owns(cell)) results.push_back(initial_result(cell));
  }
  return results;
}

void check_applies(const Scenario& scenario, const ServerIdentity& server) {
  if (const auto objection = objection_to(scenario, server)) throw NotApplicable(*objection);
}

CellEnd work_on_cell(Worker& worker, const ServerIdentity& server, const Scenario& scenario, Result& result,
                     const std::function<void(Judge&, Result&)>& work) {
  return complete_result(result, [&](Result& finished) {
    check_applies(scenario, server);
    worker.with(scenario, [&](Judge& judge) { work(judge, finished); });
  });
}

CellEnd complete_result(Result& result, const std::function<void(Result&)>& work) {
  try {
    // A copy, so that a fault leaves no half-made result.
    Result finished = result;
    work(finished);
    result = std::move(finished);
    return CellEnd::done;
  } catch (const NotApplicable& objection) {
    result.verdict = Verdict::not_applicable;
    result.reason = objection.what();
    const bool is_servers_fault = dynamic_cast<const ServerLacksFeature*>(&objection) != nullptr;
    return is_servers_fault ? CellEnd::no_outcome : CellEnd::not_applicable;
  } catch (const RunFault& fault) {
    result.reason = fault.what();
    return CellEnd::no_outcome;
  }
}

std::optional<Outcome> run_cell(Worker& worker, const ServerIdentity& server, const Scenario& scenario,
                                const Strategy& strategy, const Schedule& schedule, Result& result) {
  std::optional<Outcome> outcome;
  const CellEnd end = work_on_cell(worker, server, scenario, result, [&](Judge& judge, Result& finished) {
    judge.report(strategy, schedule, finished);
    if (finished.verdict != Verdict::error) outcome = outcome_of(finished, judge.outcome());
  });

  if (end == CellEnd::not_applicable) return outcome_of(result, {});
  return end == CellEnd::done ? outcome : std::nullopt;
}

void blame_unfinished(std::vector<Result>& results, const std::string& fault) {
  for (Result& result : results) {
    const bool was_never_run = result.verdict == Verdict::error && result.reason.empty();
    if (was_never_run) result.reason = fault;
  }
}

std::vector<Result> for_each_cell(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                  const std::function<void(Worker&, Result&)>& work) {
  std::vector<Result> results;
  std::vector<std::vector<std::size_t>> by_scenario(grid.scenarios.size());  // Positions in `results`.
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    if (!shard.owns(cell)) continue;
    by_scenario[cell / grid.strategies.size()].push_back(results.size());
    results.push_back(grid.initial_result(cell));
  }

  const std::vector<std::size_t> queue = scenario_queue(grid.scenarios);
  workers.run(queue.size(), [&](Worker& worker, std::size_t, std::uint64_t place) {
    for (const std::size_t position : by_scenario[queue[place]]) work(worker, results[position]);
    return true;
  });

  blame_unfinished(results, workers.fault().value_or(""));
  return results;
}

std::vector<Result> run_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                              std::vector<ExpectedFile>& expected, bool update, const Progress& progress) {
  std::atomic<std::uint64_t> done{0};
  return for_each_cell(workers, grid, shard, [&](Worker& worker, Result& result) {
    const Scenario& scenario = grid.scenario(result.index);
    ExpectedFile& file = expected[result.index / grid.strategies.size()];

    const auto outcome =
        run_cell(worker, workers.server(), scenario, grid.strategy(result.index), scenario.written, result);
    if (outcome) compare_with_expected(scenario, workers.server(), *outcome, file, update, result);
    progress(++done, shard.share_of(grid.size()));
  });
}

}  // namespace isoprobe
