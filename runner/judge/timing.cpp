#include "runner/judge/timing.hpp"

#include <algorithm>

namespace isoprobe {
namespace {

/// Whether an update assigns one of `columns` that some step sorts by.
bool sets_sorted(const Scenario& scenario, const Access& access, const std::set<std::string>& columns) {
  return std::any_of(access.assigned.begin(), access.assigned.end(), [&](const std::string& column) {
    return columns.contains(column) && std::any_of(scenario.steps.begin(), scenario.steps.end(), [&](const Step& step) {
             return step.info.sort_columns.contains(column);
           });
  });
}

}  // namespace

bool keeps_clock_order(const Scenario& scenario, const Catalog& catalog, const History& run,
                       const std::vector<std::size_t>& order, const std::set<std::string>& clock_columns) {
  const auto writes_times = [&](std::size_t step) {
    const StatementInfo& info = scenario.steps[step].info;
    return is_command(info.kind) || std::any_of(info.accesses.begin(), info.accesses.end(), [&](const Access& access) {
             const Table* table = catalog.find(access.schema, access.table);
             return access.mode == Access::Mode::insert || access.mode == Access::Mode::merge ||
                    (access.mode == Access::Mode::update &&
                     (table == nullptr || table->hidden_writes || sets_sorted(scenario, access, clock_columns)));
           });
  };
  std::vector<int> starts;
  for (const std::size_t transaction : order) {
    const auto& steps = scenario.transactions[transaction].steps;
    if (std::any_of(steps.begin(), steps.end(), writes_times)) starts.push_back(run.steps[steps.front()].started);
  }
  return std::is_sorted(starts.begin(), starts.end());
}

bool may_hide_wrong_read(const Scenario& scenario, const Catalog& catalog, const History& run, const Strategy& strategy,
                         const std::vector<std::size_t>& order) {
  const auto writes = [&](std::size_t step) {
    return scenario.steps[step].info.kind == StatementKind::write || is_command(scenario.steps[step].info.kind) ||
           !catalog.functions.empty();
  };
  for (std::size_t step = 0; step < scenario.steps.size(); ++step) {
    const auto place = std::find(order.begin(), order.end(), scenario.steps[step].transaction);
    const StepRecord& record = run.steps[step];
    if (!scenario.steps[step].may_hide_reads || place == order.end() || record.reply() == nullptr) continue;
    const bool fresh_snapshot =
        strategy.level <= Level::read_committed && std::none_of(scenario.steps.begin(), scenario.steps.end(),
                                                                [](const Step& each) { return each.info.names_level; });
    // If only a lock before it waited, the statement itself ran when the wait was over.
    const bool itself_waited = std::any_of(record.exchanges.begin(), record.exchanges.end(),
                                           [](const Exchange& sent) { return sent.waited && !sent.added; });
    const int began = run.steps[scenario.transactions[*place].steps.front()].started;
    const int snapshot = fresh_snapshot ? (itself_waited ? record.started : record.finished) : began;
    for (auto other = order.begin(); other != order.end(); ++other) {
      const auto& steps = scenario.transactions[*other].steps;
      if (other == place || std::none_of(steps.begin(), steps.end(), writes)) continue;
      const int ended = run.transactions[*other].ended;
      const int visible = strategy.transactions ? ended : run.steps[steps.front()].started;
      if (other < place ? ended > snapshot : visible < record.finished) return true;
    }
  }
  return false;
}

}  // namespace isoprobe
