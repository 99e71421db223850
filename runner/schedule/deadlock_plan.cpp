#include "runner/schedule/deadlock_plan.hpp"

namespace isoprobe {

bool DeadlockPlan::learn(std::size_t closer, std::size_t trigger) {
  const bool new_closer = closers_.insert(closer).second;
  const bool new_trigger = triggers_.insert(trigger).second;
  return new_closer || new_trigger;
}

bool DeadlockPlan::learn_from_victim(std::size_t victim, std::size_t newest) {
  const bool is_right_victim = closers_.contains(victim) || victim == newest;
  return !is_right_victim && triggers_.insert(newest).second;
}

Duration DeadlockPlan::delay_before(std::size_t step) const {
  return triggers_.contains(step) ? after_deadlock_check(support_) : Duration::zero();
}

void DeadlockPlan::hasten_check(std::size_t step, StatementQueue& statements) const {
  const bool can_set_delay = support_.fixed_deadlock_delay == Duration::zero();
  if (!can_set_delay || !closers_.contains(step)) return;

  statements.surround({support_.check_deadlocks_at_once, Outgoing::Purpose::setting},
                      {support_.check_deadlocks_as_usual, Outgoing::Purpose::setting});
}

Duration after_deadlock_check(const WaitSupport& support) { return support.fixed_deadlock_delay * 5 / 4; }

}  // namespace isoprobe
