#include "runner/batch/cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <numeric>

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

std::string known_bug(const Scenario& scenario, Version server) {
  for (const VersionRange& range : scenario.known_bug) {
    if (range.contains(server))
      return "known bug of this version, " + (range.before ? "fixed in " + range.before->text() : "not yet fixed");
  }
  return "";
}

void hold_to_expected(const Scenario& scenario, Version server, const Outcome& outcome, ExpectedFile& expected,
                      bool update, Result& result) {
  if (scenario.versions && !scenario.versions->contains(server)) return;
  const std::string bug = result.verdict == Verdict::occurred ? known_bug(scenario, server) : "";
  // What a faulty server does is not what to expect.
  const bool faulty =
      !bug.empty() && expected.check(result.strategy, server, outcome).status == Expectation::Status::differs;
  if (update && !faulty) expected.set(result.strategy, server, outcome);
  result.expected = expected.check(result.strategy, server, outcome);
  if (faulty) result.expected.status = Expectation::Status::known_bug;
  if (faulty || result.expected.status == Expectation::Status::none) result.known_bug = bug;
}

}  // namespace

Result Grid::blank(std::size_t cell) const {
  Result result;
  result.index = cell;
  result.group = scenario(cell).group;
  result.scenario = scenario(cell).name;
  result.anomaly = scenario(cell).anomaly;
  result.description = scenario(cell).description;
  result.strategy = strategy(cell).name;
  return result;
}

std::optional<Outcome> run_cell(Worker& worker, Version server, const Scenario& scenario, const Strategy& strategy,
                                const Order& order, Result& result) {
  try {
    if (scenario.versions && !scenario.versions->contains(server)) {
      throw NotApplicable(fmt::format("requires a server of version {}", scenario.versions->text));
    }
    Result finished = result;
    std::optional<Outcome> outcome;
    worker.with(scenario, [&](Judge& judge) {
      judge.report(strategy, order, finished);
      if (finished.verdict != Verdict::error) outcome = outcome_of(finished, judge.outcome());
    });
    result = std::move(finished);
    return outcome;
  } catch (const NotApplicable& objection) {
    result.verdict = Verdict::not_applicable;
    result.reason = objection.what();
    return outcome_of(result, {});
  } catch (const RunFault& fault) {
    result.reason = fault.what();
    return std::nullopt;
  }
}

void blame_unfinished(std::vector<Result>& results, const std::string& fault) {
  for (Result& result : results) {
    if (result.verdict == Verdict::error && result.reason.empty()) result.reason = fault;
  }
}

std::vector<Result> run_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                              std::vector<ExpectedFile>& expected, bool update, const Progress& progress) {
  std::vector<Result> results;
  std::vector<std::vector<std::size_t>> by_scenario(grid.scenarios.size());
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    if (!shard.owns(cell)) continue;
    by_scenario[cell / grid.strategies.size()].push_back(results.size());
    results.push_back(grid.blank(cell));
  }
  // Those that need the server to themselves go last, where they hold up nobody.
  std::vector<std::size_t> queue(grid.scenarios.size());
  std::iota(queue.begin(), queue.end(), 0);
  std::stable_partition(queue.begin(), queue.end(),
                        [&](std::size_t index) { return !grid.scenarios[index].traits.needs_server_alone(); });
  std::atomic<std::uint64_t> done{0};
  // A scenario stays with one worker, whose replays then serve all its strategies.
  workers.run(by_scenario.size(), [&](Worker& worker, std::size_t, std::uint64_t place) {
    const std::size_t index = queue[place];
    const Scenario& scenario = grid.scenarios[index];
    for (const std::size_t position : by_scenario[index]) {
      Result& result = results[position];
      const auto outcome =
          run_cell(worker, workers.version(), scenario, grid.strategy(result.index), written_order(scenario), result);
      if (outcome) hold_to_expected(scenario, workers.version(), *outcome, expected[index], update, result);
      progress(++done, results.size());
    }
    return true;
  });
  blame_unfinished(results, workers.fault().value_or(""));
  return results;
}

}  // namespace isoprobe
