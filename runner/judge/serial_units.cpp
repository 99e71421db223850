#include "runner/judge/serial_units.hpp"

#include <algorithm>

namespace isoprobe {

bool leaves_session_state(const Scenario& scenario, const History& run, std::size_t transaction) {
  if (run.transactions[transaction].is_judged()) return false;

  const auto may_outlive_rollback = [&](std::size_t step) {
    const StatementKind kind = scenario.steps[step].info.kind;
    const bool may_lock = touches_rows(kind) && scenario.traits.holds_locks_between_transactions();
    // A prepared statement does too.
    return run.steps[step].status == StepStatus::done && (may_lock || kind == StatementKind::procedure);
  };
  const std::vector<std::size_t>& steps = scenario.transactions[transaction].steps;
  return std::any_of(steps.begin(), steps.end(), may_outlive_rollback);
}

SerialUnits transaction_units(const Scenario& scenario, const History& run) {
  SerialUnits units;
  for (std::size_t i = 0; i < run.transactions.size(); ++i) {
    if (run.transactions[i].is_judged() || leaves_session_state(scenario, run, i)) units.push_back({i});
  }
  return units;
}

std::vector<std::size_t> judged_among(const History& run, SerialOrder transactions) {
  std::erase_if(transactions, [&](std::size_t transaction) { return !run.transactions[transaction].is_judged(); });
  std::sort(transactions.begin(), transactions.end());
  return transactions;
}

Order replayed_steps(const Scenario& scenario, const History& run, std::size_t transaction) {
  Order steps = scenario.transactions[transaction].steps;
  if (run.transactions[transaction].is_judged()) return steps;

  std::erase_if(steps, [&](std::size_t step) {
    const StatementKind kind = scenario.steps[step].info.kind;
    return !run.steps[step].succeeded() || ends_transaction(kind) || kind == StatementKind::prepare;
  });
  return steps;
}

}  // namespace isoprobe
