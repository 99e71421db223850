#include "runner/schedule/scenario_policy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"

namespace isoprobe {

ScenarioPolicy::ScenarioPolicy(ScenarioRunner& runner, const RunDirections& directions, DeadlockPlan& deadlocks,
                               History& history)
    : runner_(runner),
      scenario_(runner.scenario()),
      workspace_(runner.workspace()),
      directions_(directions),
      deadlocks_(deadlocks),
      history_(history),
      steps_(runner, directions, deadlocks, history),
      deferred_begins_(scenario_.sessions.size()) {
  if (directions.trace != nullptr) *directions.trace = {};
  if (directions.serial || workspace_.setup().catalog().sequences.empty()) return;
  sequences_.emplace(history).note(workspace_.evaluator().sequences(), {});
}

std::string ScenarioPolicy::describe(std::size_t position) const {
  return describe_step(scenario_, directions_.order[position]);
}

Policy::Standing ScenarioPolicy::standing(std::size_t position) const {
  const std::size_t step = directions_.order[position];
  if (steps_.is_past(step)) return Standing::dropped;
  return steps_.is_ready(step) ? Standing::due : Standing::put_off;
}

Opening ScenarioPolicy::start(std::size_t position) {
  const std::size_t step = directions_.order[position];
  StepRecord& record = history_.steps[step];
  ++history_.steps_started;
  if (directions_.trace != nullptr) directions_.trace->starts.push_back({step, session_states()});
  const bool is_first_start = !steps_.is_under_way(step);
  if (is_first_start) record.queued = position < furthest_;
  furthest_ = std::max(furthest_, position);

  note_locks(step, /*has_stopped=*/false);
  std::optional<std::string> sql = steps_.start(step);
  const bool peeks = is_first_start && scenario_.steps[step].sees_sequences && steps_.is_under_way(step);
  if (sequences_ && peeks) record.sequence_values = sequences_->states();
  if (!sql) return {.is_sent = steps_.is_running(step)};

  std::optional<std::size_t>& deferred = deferred_begins_[scenario_.steps[step].session];
  if (deferred) return {history_.steps[*deferred].exchanges.front().sql + "; " + *sql};
  if (!travels_with_next(position)) return {sql};

  deferred = step;
  steps_.defer(step);
  return {};
}

/// Whether this is a `begin` that is followed at once by a statement of its own session that is sure to be sent.
bool ScenarioPolicy::travels_with_next(std::size_t position) const {
  const Step& step = scenario_.steps[directions_.order[position]];
  const bool is_last = position + 1 == directions_.order.size();
  if (step.info.kind != StatementKind::begin || is_last || scenario_.traits.reads_clock() || scenario_.awaits_effects())
    return false;

  const Step& following = scenario_.steps[directions_.order[position + 1]];
  return following.session == step.session && !following.condition && is_query(following.info.kind);
}

std::optional<std::string> ScenarioPolicy::resume(std::size_t position, std::vector<Reply> replies) {
  const std::size_t step = directions_.order[position];
  const auto begin = std::exchange(deferred_begins_[scenario_.steps[step].session], std::nullopt);
  if (begin && replies.size() > 1) {
    history_.steps[*begin].exchanges.front().reply = std::move(replies.front());
    replies.erase(replies.begin());
  }

  const std::size_t active = active_step(position);
  if (steps_.sent_real_statement(step)) {
    note_sequence_values(active);
    if (directions_.audited.contains(active)) audit(active);
  }
  const std::optional<SqlError>& failure = history_.steps[active].error;
  const bool had_failed = failure.has_value();
  const std::optional<SqlError> error = steps_.receive(step, std::move(replies));
  if (directions_.trace != nullptr && failure && !had_failed)
    directions_.trace->starts.back().failures.emplace(active, *failure);

  if (error && error->kind == ErrorKind::deadlock) {
    history_.steps[active].deadlocked_with = deadlocks_.blockers_of(active);
    check_victim(active);
  }
  std::optional<std::string> sql = steps_.next(step);
  if (!sql && steps_.is_under_way(step)) note_locks(step, /*has_stopped=*/true);
  return sql;
}

std::size_t ScenarioPolicy::active_step(std::size_t position) const {
  const std::size_t step = directions_.order[position];
  return steps_.active_step(scenario_.steps[step].session).value_or(step);
}

std::vector<SessionState> ScenarioPolicy::session_states() const {
  using Status = SessionState::Status;
  std::vector<SessionState> states(scenario_.sessions.size());
  for (std::size_t step = 0; step < scenario_.steps.size(); ++step) {
    SessionState& state = states[scenario_.steps[step].session];
    const bool is_under_way = steps_.is_under_way(step);
    if (state.status != Status::done || (steps_.is_past(step) && !is_under_way)) continue;

    state = {is_under_way ? Status::stopped : Status::free, step};
    if (steps_.is_running(step) || !steps_.is_ready(step)) state.status = Status::held;
  }
  return states;
}

bool ScenarioPolicy::stops_at_pause(std::size_t position) {
  note_sequence_values(active_step(position));
  const bool stops = steps_.stops_at_pause(directions_.order[position]);
  if (stops) note_locks(directions_.order[position], /*has_stopped=*/true);
  return stops;
}

// While a step runs, all others stand still, so whatever is locked meanwhile is its own.
void ScenarioPolicy::note_locks(std::size_t step, bool has_stopped) {
  const auto tables = directions_.notes_locks ? runner_.tables_to_skip_in(step) : std::nullopt;
  if (!tables) return;

  LockHolder::Locks& others = history_.steps[step].locks_of_others;
  LockHolder::Locks& own = own_locks_[step];
  for (const std::string& lock : workspace_.lock_holder()->held_locks(*tables, scenario_.steps[step].session)) {
    if (!own.contains(lock) && !others.contains(lock)) (has_stopped ? own : others).insert(lock);
  }
}

void ScenarioPolicy::finish() {
  if (directions_.trace != nullptr) directions_.trace->end = session_states();
  if (sequences_) sequences_->mend_broken_runs();
}

void ScenarioPolicy::waiting(std::size_t position, SessionSet blockers) {
  const std::size_t step = directions_.order[position];
  if (directions_.serial) {
    history_.stuck_step = step;
    throw AttemptAbandoned();
  }

  steps_.waiting(step, blockers);
  note_sequence_values(active_step(position));
}

bool ScenarioPolicy::deadlock(const Deadlock& deadlock) {
  // With a fixed delay every waiter looks, only later.
  if (deadlock.stands && workspace_.wait_support().fixed_deadlock_delay == Duration::zero()) {
    bool is_news = false;
    for (const std::size_t member : deadlock.members)
      is_news |= deadlocks_.learn_from_standing_cycle(active_step(member));
    if (is_news) throw AttemptAbandoned();
  }

  deadlocks_.note_blockers(active_step(deadlock.closer), deadlock.blockers);
  if (deadlocks_.learn(active_step(deadlock.closer), directions_.order[deadlock.trigger])) throw AttemptAbandoned();
  return true;
}

void ScenarioPolicy::audit(std::size_t step) {
  TouchedTables& before = touched_[scenario_.steps[step].transaction];
  TouchedTables now = workspace_.inspector().touched_tables(scenario_.steps[step].session);
  for (const auto& [table, writes] : newly_touched(now, before)) history_.touched[step][table] |= writes;
  before = std::move(now);
}

void ScenarioPolicy::check_victim(std::size_t step) {
  const bool we_choose_victim = !runner_.detects_by_timeout() && !scenario_.traits.chooses_deadlock_victim() &&
                                !workspace_.wait_support().finds_deadlocks_at_once;
  if (we_choose_victim && deadlocks_.learn_from_victim(step, directions_.order[furthest_])) throw AttemptAbandoned();
}

void ScenarioPolicy::stalled(std::size_t position, SessionSet blockers) {
  if (directions_.trace != nullptr) directions_.trace->end = session_states();

  std::vector<std::string> names = scenario_.names_of(blockers);
  if (names.empty())
    names.emplace_back(scenario_.fixture.kinds.contains(StatementKind::prepare) ? "a prepared transaction" : "a lock");
  throw RunFault(fmt::format("{} waits for {}, and no step is left that could free it", describe(position),
                             fmt::join(names, " and ")));
}

/// What was drawn since the last look goes to `step`, and to the steps that finished at the same time.
void ScenarioPolicy::note_sequence_values(std::size_t step) {
  if (!sequences_ || scenario_.steps[step].info.kind == StatementKind::begin) return;

  std::vector<std::size_t> candidates;
  bool others_under_way = false;
  for (std::size_t session = 0; session < scenario_.sessions.size(); ++session) {
    const std::optional<std::size_t> current = steps_.active_step(session);
    if (!current) continue;

    if (current != step) others_under_way = true;
    const bool has_run = current == step || !has(workspace_.sessions().running(), session);
    if (has_run && touches_rows(scenario_.steps[*current].info.kind)) candidates.push_back(*current);
  }

  // A commit draws only through deferred triggers, so a step that it freed is the likelier one.
  if (candidates.empty() && others_under_way) return;
  if (candidates.empty()) candidates.push_back(step);
  sequences_->note(workspace_.evaluator().sequences(), candidates);
}

}  // namespace isoprobe
