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

/// Whether the server is one that the scenario `requires`.
bool applies_to(const Scenario& scenario, Version server) {
  return !scenario.versions || scenario.versions->contains(server);
}

/// What to say if the scenario lists the server under `known_bug`; otherwise empty.
std::string known_bug_note(const Scenario& scenario, Version server) {
  for (const VersionRange& range : scenario.known_bug) {
    if (!range.contains(server)) continue;
    return "known bug of this version, " + (range.before ? "fixed in " + range.before->text() : "not yet fixed");
  }
  return "";
}

/// Notes in `result` how the outcome compares with the expected one, which with `update` it first replaces.
void compare_with_expected(const Scenario& scenario, Version server, const Outcome& outcome, ExpectedFile& expected,
                           bool update, Result& result) {
  using Status = Expectation::Status;
  if (!applies_to(scenario, server)) return;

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
    if (scenario.versions && !applies_to(scenario, server)) {
      throw NotApplicable(fmt::format("requires a server of version {}", scenario.versions->text));
    }

    // A copy, so that a fault leaves no half-made result.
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
    const bool is_blank = result.verdict == Verdict::error && result.reason.empty();
    if (is_blank) result.reason = fault;
  }
}

std::vector<Result> run_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                              std::vector<ExpectedFile>& expected, bool update, const Progress& progress) {
  std::vector<Result> results;
  std::vector<std::vector<std::size_t>> by_scenario(grid.scenarios.size());  // Positions in `results`.
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    if (!shard.owns(cell)) continue;
    by_scenario[cell / grid.strategies.size()].push_back(results.size());
    results.push_back(grid.blank(cell));
  }

  // A scenario stays with one worker, whose replays then serve all its strategies.
  const std::vector<std::size_t> queue = scenario_queue(grid.scenarios);
  std::atomic<std::uint64_t> done{0};
  workers.run(queue.size(), [&](Worker& worker, std::size_t, std::uint64_t place) {
    const std::size_t index = queue[place];
    const Scenario& scenario = grid.scenarios[index];

    for (const std::size_t position : by_scenario[index]) {
      Result& result = results[position];
      const auto outcome =
          run_cell(worker, workers.version(), scenario, grid.strategy(result.index), written_order(scenario), result);
      if (outcome) compare_with_expected(scenario, workers.version(), *outcome, expected[index], update, result);
      progress(++done, results.size());
    }
    return true;
  });

  blame_unfinished(results, workers.fault().value_or(""));
  return results;
}

}  // namespace isoprobe
