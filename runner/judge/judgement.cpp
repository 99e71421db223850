#include "runner/judge/judgement.hpp"

#include <algorithm>

namespace isoprobe {

bool Judgement::waited() const {
  const auto waits = [](const StepStart& start) { return start.blocked != 0; };
  const auto has_waited = [](const StepRecord& step) { return step.waited; };
  return std::any_of(history.steps.begin(), history.steps.end(), has_waited) ||
         (!history.failed_attempts.empty() && std::any_of(history.starts.begin(), history.starts.end(), waits));
}

bool Judgement::aborted() const {
  const auto has_cause = [](const TransactionRecord& record) { return !record.cause.empty(); };
  return !history.failed_attempts.empty() ||
         std::any_of(history.transactions.begin(), history.transactions.end(), has_cause);
}

std::string Judgement::why_undecided() const {
  if (!serial.serializable.has_value()) return "cannot tell whether the run is serializable: " + serial.reason;
  if (!requests || requests->serializable.has_value()) return "";
  return "cannot tell whether some order of whole requests gives this result: " + requests->reason;
}

}  // namespace isoprobe
