#include "runner/schedule/steps/statement_queue.hpp"

#include <utility>

namespace isoprobe {
namespace {

Outgoing::Purpose purpose_of(const Action& action) {
  if (action.role == Action::Role::own) return Outgoing::Purpose::own;
  return action.role == Action::Role::try_lock ? Outgoing::Purpose::try_lock : Outgoing::Purpose::planned;
}

}  // namespace

void StatementQueue::surround(Outgoing opening, Outgoing closing) {
  before_.push_back(std::move(opening));
  after_.push_front(std::move(closing));
}

std::optional<std::string> StatementQueue::next() {
  const bool own_is_next = !plan_.done() && plan_.current().role == Action::Role::own;
  if (own_is_next && !versions_query_.empty() && !looked_at_versions_) {
    before_.push_back({versions_query_, Outgoing::Purpose::versions_before});
    looked_at_versions_ = true;
  }

  if (before_.empty() && !plan_.done()) {
    sent_ = {plan_.current().sql, purpose_of(plan_.current())};
    return sent_.sql;
  }

  std::deque<Outgoing>& queue = before_.empty() ? after_ : before_;
  if (queue.empty()) return std::nullopt;
  sent_ = std::move(queue.front());
  queue.pop_front();
  return sent_.sql;
}

bool StatementQueue::accept(const Reply& reply, const Dialect& dialect, HeldLocks& held) {
  if (!sent_.is_from_plan()) return true;
  if (!plan_.advance(reply, dialect, held)) return false;

  if (sent_.purpose == Outgoing::Purpose::own && looked_at_versions_) {
    before_.push_back({versions_query_, Outgoing::Purpose::versions_after});
  }
  return true;
}

void StatementQueue::keep_only_settings() {
  plan_ = {};
  before_.clear();
  std::erase_if(after_, [](const Outgoing& statement) { return statement.does_work(); });
}

}  // namespace isoprobe
