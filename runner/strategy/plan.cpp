#include "runner/strategy/plan.hpp"

namespace isoprobe {

bool Plan::advance(const Reply& reply, const Dialect& dialect, HeldLocks& held) {
  const Action& action = actions_.at(next_++);
  if (action.role == Action::Role::own) own_rows_ = reply.rows.size();
  if (action.role == Action::Role::reread && reply.rows.size() != own_rows_) return false;
  if (action.role == Action::Role::try_lock && !dialect.granted(reply.rows.at(0).at(0).value_or(""))) return false;
  if (!action.lock.empty()) held.insert(action.lock);
  if (reply.rows.size() >= action.enough_rows) next_ += action.then_skip;
  return true;
}

}  // namespace isoprobe
