#include "runner/explore/dependence.hpp"

#include <algorithm>

namespace isoprobe {
namespace {

/// A step or an abort, and when it can happen.
struct PlacedFootprint {
  const Footprint* footprint = nullptr;
  std::size_t session = 0;
  std::size_t last_step = 0;  ///< A retry repeats a step during any later one of its transaction.
};

std::vector<PlacedFootprint> place_footprints(const Scenario& scenario, const Footprints& footprints) {
  std::vector<PlacedFootprint> placed;
  for (std::size_t step = 0; step < scenario.steps.size(); ++step) {
    const Transaction& transaction = scenario.transaction_of(step);
    placed.push_back(
        {&footprints.steps[step], transaction.session, transaction.retries > 0 ? transaction.steps.back() : step});
  }
  for (std::size_t index = 0; index < scenario.transactions.size(); ++index) {
    const Transaction& transaction = scenario.transactions[index];
    placed.push_back({&footprints.aborts[index], transaction.session, transaction.steps.back()});
  }
  return placed;
}

}  // namespace

Dependence::Dependence(ScenarioRunner& runner, const Strategy& strategy, Sameness sameness)
    : scenario_(&runner.scenario()) {
  const std::optional<Footprints> footprints = footprints_of(runner, strategy, sameness);
  if (!footprints) return;

  const std::vector<PlacedFootprint> actions = place_footprints(*scenario_, *footprints);
  unseen_draws_ = footprints->unseen_draws;
  conflicts_.assign(actions.size(), std::vector<bool>(actions.size()));
  conflicts_until_.assign(actions.size(), std::vector<std::size_t>(scenario_->sessions.size()));

  const auto note_conflict = [&](std::size_t a, std::size_t b) {
    conflicts_[a][b] = true;
    std::size_t& until = conflicts_until_[a][actions[b].session];
    until = std::max(until, actions[b].last_step + 1);
  };
  for (std::size_t a = 0; a < actions.size(); ++a) {
    for (std::size_t b = 0; b <= a; ++b) {
      const bool is_same_session = actions[a].session == actions[b].session;
      if (!is_same_session && !may_conflict(*actions[a].footprint, *actions[b].footprint, runner.dialect())) continue;

      note_conflict(a, b);
      note_conflict(b, a);
    }
  }
}

void Dependence::add_step(std::size_t step, bool may_repeat, std::set<std::size_t>& actions) const {
  actions.insert(step);
  const Transaction& transaction = scenario_->transaction_of(step);
  if (!may_repeat || transaction.retries == 0) return;

  actions.insert(abort_of(scenario_->steps[step].transaction));
  actions.insert(transaction.steps.begin(), std::find(transaction.steps.begin(), transaction.steps.end(), step));
}

Actions Dependence::actions_of(const TracedStart& start, const std::vector<SessionState>& after) const {
  using Status = SessionState::Status;
  if (!reduces()) return {everything()};

  const std::size_t mover = scenario_->steps[start.step].session;
  const bool resumes = start.before[mover].status == Status::stopped;
  std::set<std::size_t> actions;
  add_step(start.step, resumes || !start.failures.empty(), actions);
  for (const auto& [step, error] : start.failures) actions.insert(abort_of(scenario_->steps[step].transaction));

  std::set<std::size_t> waiters;
  bool moved_others = false;
  for (std::size_t session = 0; session < after.size(); ++session) {
    const SessionState& before = start.before[session];
    if (before.status == Status::held) add_step(before.step, true, waiters);
    if (session != mover && before != after[session]) moved_others = true;
  }

  // A waiter that is freed and meets the next lock looks as if it had not moved.
  const bool may_free_waiter =
      conflict(Actions(actions.begin(), actions.end()), Actions(waiters.begin(), waiters.end()));
  if (moved_others || may_free_waiter || after[mover].status == Status::held) {
    actions.merge(waiters);
    actions.insert(waits());
  }
  return {actions.begin(), actions.end()};
}

bool Dependence::pair_conflicts(std::size_t a, std::size_t b) const {
  if (a == everything() || b == everything()) return true;
  return a == waits() || b == waits() ? a == b : conflicts_[a][b];
}

bool Dependence::conflict(const Actions& these, const Actions& those) const {
  const auto do_conflict = [&](std::size_t a, std::size_t b) { return pair_conflicts(a, b); };
  return std::find_first_of(these.begin(), these.end(), those.begin(), those.end(), do_conflict) != these.end();
}

bool Dependence::may_yet_conflict(const Actions& actions, std::size_t own,
                                  const std::vector<SessionState>& sessions) const {
  for (std::size_t session = 0; session < sessions.size(); ++session) {
    if (session == own || sessions[session].status == SessionState::Status::done) continue;

    const auto may_meet = [&](std::size_t action) {
      return action >= waits() || sessions[session].step < conflicts_until_[action][session];
    };
    if (std::any_of(actions.begin(), actions.end(), may_meet)) return true;
  }
  return false;
}

bool Dependence::is_refuted_by(const TracedStart& start) const {
  // The value that it drew may be why.
  return std::any_of(start.failures.begin(), start.failures.end(), [&](const auto& failure) {
    return unseen_draws_.contains(failure.first) && failure.second.kind == ErrorKind::refusal;
  });
}

}  // namespace isoprobe
