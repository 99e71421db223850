#include "runner/explore/predict/dependence.hpp"

#include <algorithm>

namespace isoprobe {
Dependence::Dependence(const Scenario& scenario, const Footprints& footprints, const Dialect& dialect)
    : scenario_(&scenario), knows_future_(true), unseen_nextvals_(footprints.unseen_nextvals) {
  for (std::size_t step = 0; step < scenario.steps.size(); ++step)
    add(scenario.steps[step].session, footprints.steps[step], dialect);
  for (std::size_t i = 0; i < scenario.transactions.size(); ++i)
    add(scenario.transactions[i].session, footprints.aborts[i], dialect);
  foresee_conflicts();
}

std::size_t Dependence::add(std::size_t session, Footprint footprint, const Dialect& dialect) {
  Action added{session, std::move(footprint)};
  for (Action& other : actions_) {
    const bool conflicts = other.session == session || may_conflict(other.footprint, added.footprint, dialect);
    added.conflicts.push_back(conflicts);
    if (!conflicts) continue;

    added.rivals |= only(other.session);
    other.rivals |= only(session);
    if (has(other.cleared, session)) has_misled_ = true;
  }
  added.conflicts.push_back(true);
  actions_.push_back(std::move(added));
  return actions_.size() - 1;
}

void Dependence::foresee_conflicts() {
  const std::size_t steps = scenario_->steps.size();
  for (std::size_t a = 0; a < actions_.size(); ++a) {
    actions_[a].conflicts_until.resize(scenario_->sessions.size());
    for (std::size_t b = 0; b < actions_.size(); ++b) {
      if (!pair_conflicts(a, b)) continue;

      // An abort can come during any step of its transaction, and so can a step that a retry repeats.
      const Transaction& transaction = b < steps ? scenario_->transaction_of(b) : scenario_->transactions[b - steps];
      const std::size_t last_step = b < steps && transaction.retries == 0 ? b : transaction.steps.back();
      std::size_t& until = actions_[a].conflicts_until[actions_[b].session];
      until = std::max(until, last_step + 1);
    }
  }
}

void Dependence::add_step(const TracedStart& start, std::size_t session, bool may_repeat,
                          std::set<std::size_t>& actions) const {
  if (!knows_future_) {
    actions.insert(start.actions.at(session));
    return;
  }

  const std::size_t step = session == scenario_->steps[start.step].session ? start.step : start.before[session].step;
  actions.insert(step);
  const Transaction& transaction = scenario_->transaction_of(step);
  if (!may_repeat || transaction.retries == 0) return;

  actions.insert(abort_of(scenario_->steps[step].transaction));
  actions.insert(transaction.steps.begin(), std::find(transaction.steps.begin(), transaction.steps.end(), step));
}

Actions Dependence::actions_of(const TracedStart& start, const std::vector<SessionState>& after) const {
  using Status = SessionState::Status;
  if (!reduces()) return {everything};

  const std::size_t mover = scenario_->steps[start.step].session;
  const bool resumes = start.before[mover].status == Status::stopped;
  std::set<std::size_t> actions;
  add_step(start, mover, resumes || !start.failures.empty(), actions);
  for (const auto& [step, error] : start.failures) actions.insert(abort_of(scenario_->steps[step].transaction));

  std::set<std::size_t> waiters;
  bool moved_others = false;
  for (std::size_t session = 0; session < after.size(); ++session) {
    const SessionState& before = start.before[session];
    if (before.status == Status::held) add_step(start, session, true, waiters);
    if (session != mover && before != after[session]) moved_others = true;
  }

  // A waiter that is freed and meets the next lock looks as if it had not moved.
  const bool may_free_waiter =
      conflict(Actions(actions.begin(), actions.end()), Actions(waiters.begin(), waiters.end()));
  if (moved_others || may_free_waiter || after[mover].status == Status::held) {
    actions.merge(waiters);
    actions.insert(waits);
  }
  return {actions.begin(), actions.end()};
}

bool Dependence::pair_conflicts(std::size_t a, std::size_t b) const {
  if (a == everything || b == everything) return true;
  return a == waits || b == waits ? a == b : actions_[std::max(a, b)].conflicts[std::min(a, b)];
}

bool Dependence::conflict(const Actions& these, const Actions& those) const {
  const auto do_conflict = [&](std::size_t a, std::size_t b) { return pair_conflicts(a, b); };
  return std::find_first_of(these.begin(), these.end(), those.begin(), those.end(), do_conflict) != these.end();
}

bool Dependence::could_come_after(const Actions& first, const Actions& later) const {
  const auto do_conflict = [&](std::size_t a, std::size_t b) {
    const bool are_of_two_steps = a < waits && b < waits && actions_[a].session != actions_[b].session;
    return pair_conflicts(a, b) &&
           !(are_of_two_steps && commute_unless_waiting(actions_[a].footprint, actions_[b].footprint));
  };
  const auto has_waits = [](const Actions& actions) { return std::count(actions.begin(), actions.end(), waits) > 0; };
  if (has_waits(first) || has_waits(later)) return !conflict(first, later);
  return std::find_first_of(first.begin(), first.end(), later.begin(), later.end(), do_conflict) == first.end();
}

Actions Dependence::own_part(Actions actions, std::size_t session) const {
  std::erase_if(actions, [&](std::size_t action) {
    return action == waits || (action < waits && actions_[action].session != session);
  });
  return actions;
}

bool Dependence::may_yet_conflict(const Actions& actions, std::size_t own,
                                  const std::vector<SessionState>& sessions) const {
  for (std::size_t session = 0; session < sessions.size(); ++session) {
    if (session == own || sessions[session].status == SessionState::Status::done) continue;

    const auto may_meet = [&](std::size_t action) {
      if (action >= waits) return true;
      if (knows_future_) return sessions[session].step < actions_[action].conflicts_until[session];

      const bool has_rival = has(actions_[action].rivals, session);
      if (!has_rival) actions_[action].cleared |= only(session);
      return has_rival;
    };
    if (std::any_of(actions.begin(), actions.end(), may_meet)) return true;
  }
  return false;
}

bool Dependence::is_refuted_by(const TracedStart& start) const {
  // The value that it took may be why.
  return std::any_of(start.failures.begin(), start.failures.end(), [&](const auto& failure) {
    return unseen_nextvals_.contains(failure.first) && failure.second.kind == ErrorKind::refusal;
  });
}

}  // namespace isoprobe
