#include "runner/schedule/retries.hpp"

#include <algorithm>
#include <utility>

namespace isoprobe {

bool is_due_for_retry(const Scenario& scenario, const Strategy& strategy, const History& history,
                      std::size_t transaction) {
  const TransactionRecord& record = history.transactions[transaction];
  const bool may_pass_next_time = record.needs_concurrency() || record.cause == gave_up_cause;
  // Without transactions, the steps before the failed one stand, and would be done twice.
  const bool was_undone = strategy.transactions || scenario.transactions[transaction].lone;
  if (!may_pass_next_time || !was_undone) return false;

  const auto is_own = [&](const FailedAttempt& attempt) { return attempt.transaction == transaction; };
  const auto failures = std::count_if(history.failed_attempts.begin(), history.failed_attempts.end(), is_own);
  return static_cast<std::size_t>(failures) < scenario.transactions[transaction].retries;
}

void set_attempt_aside(const Scenario& scenario, std::size_t transaction, History& history) {
  FailedAttempt& attempt = history.failed_attempts.emplace_back();
  attempt.transaction = transaction;
  attempt.end = std::exchange(history.transactions[transaction], {});

  for (const std::size_t step : scenario.transactions[transaction].steps) {
    StepRecord record = std::exchange(history.steps[step], {});
    if (record.started > 0) attempt.steps.emplace(step, std::move(record));
  }
}

}  // namespace isoprobe
