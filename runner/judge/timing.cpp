#include "runner/judge/timing.hpp"

#include <algorithm>

namespace isoprobe {
namespace {

/// When the transaction's first step started.
int start_time(const Scenario& scenario, const History& run, std::size_t transaction) {
  return run.steps[scenario.transactions[transaction].steps.front()].started;
}

bool any_step_sorts_by(const Scenario& scenario, const std::string& column) {
  return std::any_of(scenario.steps.begin(), scenario.steps.end(),
                     [&](const Step& step) { return step.info.sort_columns.contains(column); });
}

/// Whether the statement may write one of `clock_columns` that some step sorts by.
bool may_write_times(const Scenario& scenario, const Catalog& catalog, const StatementInfo& info,
                     const std::set<std::string>& clock_columns) {
  if (is_command(info.kind)) return true;

  return std::any_of(info.accesses.begin(), info.accesses.end(), [&](const Access& access) {
    if (access.mode == Access::Mode::insert || access.mode == Access::Mode::merge) return true;
    if (access.mode != Access::Mode::update) return false;

    const Table* table = catalog.find(access.schema, access.table);
    if (table == nullptr || table->hidden_writes) return true;
    return std::any_of(access.assigned.begin(), access.assigned.end(), [&](const std::string& column) {
      return clock_columns.contains(column) && any_step_sorts_by(scenario, column);
    });
  });
}

bool may_write_rows(const Scenario& scenario, const Catalog& catalog, std::size_t transaction) {
  const auto& steps = scenario.transactions[transaction].steps;
  return std::any_of(steps.begin(), steps.end(), [&](std::size_t step) {
    const StatementKind kind = scenario.steps[step].info.kind;
    return kind == StatementKind::write || is_command(kind) || !catalog.functions.empty();
  });
}

/// Whether each statement surely takes a snapshot of its own.
bool takes_snapshot_per_statement(const Scenario& scenario, const Strategy& strategy) {
  const bool weak_level = strategy.level == Level::read_uncommitted || strategy.level == Level::read_committed;
  return weak_level && std::none_of(scenario.steps.begin(), scenario.steps.end(),
                                    [](const Step& step) { return step.info.names_level; });
}

/// The step surely saw what was committed before this time.
int snapshot_time(const Scenario& scenario, const History& run, const Strategy& strategy, std::size_t step) {
  if (!takes_snapshot_per_statement(scenario, strategy)) {
    return start_time(scenario, run, scenario.steps[step].transaction);
  }

  // If only a lock before it waited, the statement itself ran when the wait was over.
  const StepRecord& record = run.steps[step];
  const bool itself_waited = std::any_of(record.exchanges.begin(), record.exchanges.end(),
                                         [](const Exchange& sent) { return sent.waited && !sent.added; });
  return itself_waited ? record.started : record.finished;
}

}  // namespace

bool keeps_clock_order(const Scenario& scenario, const Catalog& catalog, const History& run,
                       const std::vector<std::size_t>& order, const std::set<std::string>& clock_columns) {
  const auto writes_times = [&](std::size_t step) {
    return may_write_times(scenario, catalog, scenario.steps[step].info, clock_columns);
  };

  std::vector<int> starts;
  for (const std::size_t transaction : order) {
    const auto& steps = scenario.transactions[transaction].steps;
    if (std::any_of(steps.begin(), steps.end(), writes_times)) starts.push_back(start_time(scenario, run, transaction));
  }
  return std::is_sorted(starts.begin(), starts.end());
}

bool may_hide_wrong_read(const Scenario& scenario, const Catalog& catalog, const History& run, const Strategy& strategy,
                         const std::vector<std::size_t>& order) {
  for (std::size_t step = 0; step < scenario.steps.size(); ++step) {
    const auto reader = std::find(order.begin(), order.end(), scenario.steps[step].transaction);
    const StepRecord& record = run.steps[step];
    const bool ran_and_committed = reader != order.end() && record.reply() != nullptr;
    if (!scenario.steps[step].may_hide_reads || !ran_and_committed) continue;

    const int snapshot = snapshot_time(scenario, run, strategy, step);
    for (auto writer = order.begin(); writer != order.end(); ++writer) {
      if (writer == reader || !may_write_rows(scenario, catalog, *writer)) continue;

      const int ended = run.transactions[*writer].ended;
      const int visible = strategy.transactions ? ended : start_time(scenario, run, *writer);
      const bool comes_before = writer < reader;
      const bool missed_earlier_writer = comes_before && ended > snapshot;
      const bool saw_later_writer = !comes_before && visible < record.finished;
      if (missed_earlier_writer || saw_later_writer) return true;
    }
  }
  return false;
}

}  // namespace isoprobe
