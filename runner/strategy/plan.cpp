#include "runner/strategy/plan.hpp"

namespace isoprobe {

bool Plan::advance(const Reply& reply, const Dialect& dialect, HeldLocks& held) {
  const Action& action = current();
  ++next_;
  if (calls_for_restart(action, reply, dialect)) return false;

  if (action.role == Action::Role::own) own_rows_ = reply.rows.size();
  if (!action.lock.empty()) held.insert(action.lock);
  if (reply.rows.size() >= action.enough_rows) next_ += action.then_skip;
  return true;
}

bool Plan::calls_for_restart(const Action& action, const Reply& reply, const Dialect& dialect) const {
  if (action.role == Action::Role::reread) return reply.rows.size() != own_rows_;
  if (action.role != Action::Role::try_lock) return false;

  const Value& answer = reply.rows.at(0).at(0);
  return !dialect.granted(answer.value_or(""));
}

}  // namespace isoprobe
