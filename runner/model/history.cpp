#include "runner/model/history.hpp"

#include <algorithm>

namespace isoprobe {

Schedule History::schedule() const { return {order, pauses}; }

std::vector<const TransactionRecord*> History::attempts() const {
  std::vector<const TransactionRecord*> all;
  for (const FailedAttempt& attempt : failed_attempts) all.push_back(&attempt.end);
  for (const TransactionRecord& record : transactions) all.push_back(&record);
  return all;
}

std::vector<std::pair<std::size_t, const StepRecord*>> History::step_attempts() const {
  std::vector<std::pair<std::size_t, const StepRecord*>> all;
  for (const FailedAttempt& attempt : failed_attempts) {
    for (const auto& [step, record] : attempt.steps) all.emplace_back(step, &record);
  }
  for (std::size_t step = 0; step < steps.size(); ++step) all.emplace_back(step, &steps[step]);
  return all;
}

bool History::has_effect(const Scenario& scenario, const std::string& name) const {
  const auto tries = step_attempts();
  return std::any_of(tries.begin(), tries.end(), [&](const auto& attempt) {
    return attempt.second->had_effect && scenario.steps[attempt.first].effect == name;
  });
}

bool History::has_serialization_failure() const {
  const std::vector<const TransactionRecord*> all = attempts();
  return std::any_of(all.begin(), all.end(),
                     [](const TransactionRecord* record) { return record->serialization_failure; });
}

}  // namespace isoprobe
