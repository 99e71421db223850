#include "runner/schedule/scenario_policy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/schedule/savepoints.hpp"
#include "runner/schedule/sequence_tracker.hpp"

namespace isoprobe {
namespace {

/// Ends an attempt early.
struct Abandoned : std::exception {};

/// A statement that is sent around a step's plan.
struct Errand {
  enum class Purpose { shown, quiet, look_before, look_after };
  std::string sql;
  Purpose purpose = Purpose::shown;
};

struct SessionState {
  Plan plan;
  std::deque<Errand> errands;  ///< Go before the plan's next action.
  std::deque<Errand> closing;  ///< Go after its last.
  std::optional<Errand> errand_sent;
  std::optional<std::size_t> step;
  std::optional<std::size_t> begin;  ///< A step that goes out with the next one.
  HeldLocks held;
  Savepoints savepoints;
  std::optional<SqlError> failure;  ///< While it waits for a rollback to a savepoint.
  bool decision = true;             ///< Its last `if`.
  bool wrapped = false;             ///< Its lone step runs between a begin and a commit of ours.
  bool looked = false;
  bool waited = false;  ///< Its current statement has.
};

class ScenarioPolicy final : public Policy {
 public:
  ScenarioPolicy(ScenarioRunner& runner, const RunRequest& request, Deadlocks& deadlocks, History& history)
      : runner_(runner),
        scenario_(runner.scenario()),
        workspace_(runner.workspace()),
        request_(request),
        deadlocks_(deadlocks),
        history_(history),
        variables_(scenario_, runner.unset(), history, request.original),
        draws_(history),
        sessions_(scenario_.sessions.size()),
        tracks_draws_(!request.serial && !workspace_.setup().catalog().sequences.empty()) {
    if (tracks_draws_) draws_.note(workspace_.evaluator().sequences(), {});
  }

  [[nodiscard]] bool queues() const override { return true; }
  [[nodiscard]] bool waits_expire() const override { return scenario_.traits.waits_may_expire(); }
  [[nodiscard]] std::string describe(std::size_t position) const override {
    return describe_step(scenario_, request_.order[position]);
  }
  [[nodiscard]] bool dropped(std::size_t position) const override {
    return history_.steps[request_.order[position]].dropped_after > 0;
  }

  std::optional<std::string> start(std::size_t position) override {
    const std::size_t index = request_.order[position];
    const Step& step = scenario_.steps[index];
    StepRecord& record = history_.steps[index];
    SessionState& session = sessions_[step.session];
    ++turns_;
    record.queued = position < furthest_;
    furthest_ = std::max(furthest_, position);
    record.started = record.finished = ++clock_;
    if (session.failure && step.info.kind != StatementKind::rollback_to) {
      if (!ends_transaction(step.info.kind) || step.condition) return std::nullopt;
      session.step = index;
      abort(index, *session.failure, true);
      return next(index);
    }
    if (!decide(index)) {
      record.status = StepStatus::declined;
      if (scenario_.transactions[step.transaction].lone) end_transaction(index, true);
      return std::nullopt;
    }
    prepare(index);
    std::optional<std::string> sql = next(index);
    if (session.begin && sql) return history_.steps[*session.begin].exchanges.front().sql + "; " + *sql;
    if (!sql || !can_travel(position)) return sql;
    // Sent with the next step's statement, a begin saves a round trip.
    record.exchanges.push_back({*sql, false, {}});
    session.begin = index;
    session.plan = {};
    return next(index);
  }

  std::optional<std::string> resume(std::size_t position, std::vector<Reply> replies) override {
    const std::size_t index = request_.order[position];
    SessionState& session = sessions_[scenario_.steps[index].session];
    StepRecord& record = history_.steps[index];
    if (const auto begin = std::exchange(session.begin, std::nullopt); begin && replies.size() > 1) {
      history_.steps[*begin].exchanges.front().reply = std::move(replies.front());
      replies.erase(replies.begin());
    }
    const std::optional<Errand> errand = std::exchange(session.errand_sent, std::nullopt);
    if (!errand || errand->purpose == Errand::Purpose::shown) note_draws(index);
    const auto failed =
        std::find_if(replies.begin(), replies.end(), [](const Reply& reply) { return reply.error.has_value(); });
    const std::optional<SqlError> error = failed == replies.end() ? std::nullopt : failed->error;
    Reply& reply = error ? *failed : replies.back();
    if (errand && errand->purpose != Errand::Purpose::shown) {
      if (error) throw RunFault(fmt::format("{}: {}", describe(position), describe_error(*error)));
      if (errand->purpose == Errand::Purpose::look_before) record.saw_before = workspace_.tracer()->versions(replies);
      if (errand->purpose == Errand::Purpose::look_after) record.saw_after = workspace_.tracer()->versions(replies);
      return next(index);
    }
    const bool own = !errand && session.plan.current().role == Action::Role::own;
    record.exchanges.push_back({errand ? errand->sql : session.plan.current().sql, !own, std::move(reply),
                                std::exchange(session.waited, false)});
    const bool ended = errand ? errand->sql == "commit" : ends_transaction(scenario_.steps[index].info.kind);
    if (error) {
      fail(index, *error, ended);
    } else if (!errand && !session.plan.advance(record.exchanges.back().reply, runner_.dialect(), session.held)) {
      record.status = StepStatus::failed;
      record.error = SqlError{ErrorKind::refusal, restart_cause, "another transaction has the key", ""};
      abort(index, *record.error, true);
    } else if (own && request_.traced && session.looked) {
      session.errands.push_back({workspace_.tracer()->versions_query(), Errand::Purpose::look_after});
    }
    return next(index);
  }

  void waiting(std::size_t position, SessionSet blockers) override {
    const std::size_t index = request_.order[position];
    if (request_.serial) {
      history_.stuck_step = index;
      throw Abandoned();
    }
    history_.steps[index].waited = sessions_[scenario_.steps[index].session].waited = true;
    history_.steps[index].waited_for |= blockers;
    note_draws(index);
  }

  bool deadlock(std::size_t position, std::size_t trigger) override {
    const bool new_closer = deadlocks_.closers.insert(request_.order[position]).second;
    if (deadlocks_.triggers.insert(request_.order[trigger]).second || new_closer) throw Abandoned();
    return true;
  }

  void stalled(std::size_t position, SessionSet blockers) override {
    std::vector<std::string> names;
    for (std::size_t session = 0; session < scenario_.sessions.size(); ++session) {
      if (has(blockers, session)) names.push_back(scenario_.sessions[session]);
    }
    throw RunFault(fmt::format("{} waits for {}, and no step is left that could free it", describe(position),
                               fmt::join(names, " and ")));
  }

  [[nodiscard]] std::string occurs_if() { return variables_.fill(*scenario_.occurs_if, std::nullopt); }

 private:
  /// Whether this is a `begin` that is followed at once by a statement of its own session that is sure to be sent.
  [[nodiscard]] bool can_travel(std::size_t position) const {
    const Step& step = scenario_.steps[request_.order[position]];
    if (step.info.kind != StatementKind::begin || position + 1 == request_.order.size() ||
        scenario_.traits.reads_clock())
      return false;
    const Step& following = scenario_.steps[request_.order[position + 1]];
    return following.session == step.session && !following.condition &&
           (following.info.kind == StatementKind::read || following.info.kind == StatementKind::write);
  }

  bool decide(std::size_t index) {
    const Step& step = scenario_.steps[index];
    bool& decision = sessions_[step.session].decision;
    if (!step.condition || request_.forced == index) return true;
    if (step.shares_condition) return decision;
    try {
      decision = workspace_.evaluator().holds(variables_.fill(*step.condition, index));
    } catch (const RunFault& fault) {
      throw RunFault(fmt::format("{}: its 'if' failed: {}", describe_step(scenario_, index), fault.what()));
    }
    return decision;
  }

  /// Lines up all that is to be sent for a step.
  void prepare(std::size_t index) {
    const Step& step = scenario_.steps[index];
    const Transaction& transaction = scenario_.transactions[step.transaction];
    StepRecord& record = history_.steps[index];
    SessionState& session = sessions_[step.session];
    pause_for(index == transaction.steps.front() ? request_.pause_before_transaction : request_.pause_before_step);
    if (request_.original != nullptr)
      workspace_.evaluator().set_sequences(request_.original->steps[index].sequence_values);
    if (tracks_draws_ && step.sees_sequences) record.sequence_values = draws_.states();
    record.sql = variables_.fill(step.sql, index);
    std::vector<Action> actions = runner_.planner().plan(
        request_.strategy, index, request_.rewrite ? request_.rewrite(index, record.sql) : record.sql, session.held);
    record.status = actions.empty() ? StepStatus::unsent : StepStatus::done;
    const bool watched = request_.traced && touches_rows(step.info.kind);
    session.step = index;
    session.looked = false;
    session.wrapped = (transaction.lone || !request_.strategy.transactions) && (actions.size() > 1 || watched);
    session.plan = Plan(std::move(actions));
    if (deadlocks_.triggers.contains(index)) pause_for(workspace_.wait_support().fixed_deadlock_delay * 5 / 4);
    if (deadlocks_.closers.contains(index) && workspace_.wait_support().fixed_deadlock_delay == Duration::zero()) {
      session.errands.push_back({workspace_.wait_support().check_deadlocks_at_once, Errand::Purpose::quiet});
      session.closing.push_back({workspace_.wait_support().check_deadlocks_as_usual, Errand::Purpose::quiet});
    }
    if (scenario_.traits.needs_random_seed() && touches_rows(step.info.kind)) {
      session.errands.push_back({runner_.dialect().seed_random(index + 1), Errand::Purpose::quiet});
    }
    if (session.wrapped) {
      session.errands.push_back({runner_.dialect().at_level("begin", request_.strategy.level)});
      session.closing.push_front({"commit"});
    }
  }

  /// The step's next statement; nothing once it is over.
  std::optional<std::string> next(std::size_t index) {
    SessionState& session = sessions_[scenario_.steps[index].session];
    const bool own_is_next = !session.plan.done() && session.plan.current().role == Action::Role::own;
    if (request_.traced && own_is_next && !session.looked && touches_rows(scenario_.steps[index].info.kind)) {
      session.errands.push_back({workspace_.tracer()->versions_query(), Errand::Purpose::look_before});
      session.looked = true;
    }
    if (session.errands.empty() && !session.plan.done()) return session.plan.current().sql;
    std::deque<Errand>& queue = session.errands.empty() ? session.closing : session.errands;
    if (queue.empty()) {
      finish(index);
      return std::nullopt;
    }
    session.errand_sent = std::move(queue.front());
    queue.pop_front();
    return session.errand_sent->sql;
  }

  void finish(std::size_t index) {
    const Step& step = scenario_.steps[index];
    StepRecord& record = history_.steps[index];
    SessionState& session = sessions_[step.session];
    session.step.reset();
    record.finished = ++clock_;
    if (record.status != StepStatus::done && record.status != StepStatus::unsent) return;
    if (const Reply* reply = record.reply(); reply != nullptr && !step.into.empty()) assign(index, *reply);
    const StatementKind kind = step.info.kind;
    if (const auto savepoint = session.savepoints.follow(scenario_, index)) undo_since(*savepoint, index);
    if (ends_transaction(kind) || scenario_.transactions[step.transaction].lone)
      end_transaction(index, kind != StatementKind::rollback);
  }

  void assign(std::size_t index, const Reply& reply) {
    const Step& step = scenario_.steps[index];
    if (const auto fault = into_fault(step, reply.columns.size()))
      throw RunFault(describe_step(scenario_, index) + ": " + *fault);
    for (std::size_t i = 0; i < step.into.size(); ++i) {
      history_.steps[index].outputs[step.into[i]] =
          workspace_.evaluator().literal(reply.rows.empty() ? std::nullopt : reply.rows[0][i], reply.columns[i].type);
    }
  }

  void undo_since(std::size_t savepoint, std::size_t index) {
    const Step& step = scenario_.steps[index];
    SessionState& session = sessions_[step.session];
    for (const std::size_t earlier : scenario_.transactions[step.transaction].steps) {
      if (earlier > savepoint && earlier < index) history_.steps[earlier].undone = request_.strategy.transactions;
    }
    session.failure.reset();
    session.held.clear();
  }

  void fail(std::size_t index, const SqlError& error, bool ended) {
    const Step& step = scenario_.steps[index];
    SessionState& session = sessions_[step.session];
    if (error.kind == ErrorKind::lost)
      throw RunFault(fmt::format("{} lost its connection: {}", describe_step(scenario_, index), describe_error(error)));
    if (error.kind == ErrorKind::needs_transaction && !request_.strategy.transactions &&
        !scenario_.transactions[step.transaction].lone) {
      throw NotApplicable(fmt::format("step {} works only inside a transaction", index + 1));
    }
    if (!error.is_outcome() && !request_.serial)
      throw RunFault(fmt::format("{}: {}", describe_step(scenario_, index), describe_error(error)));
    if (error.kind == ErrorKind::deadlock) check_victim(index);
    history_.steps[index].status = StepStatus::failed;
    history_.steps[index].error = error;
    if (ended || !session.savepoints.can_rescue(scenario_, index)) return abort(index, error, !ended);
    session.failure = error;
    session.plan = {};
    session.errands.clear();
    session.closing.clear();
    if (session.wrapped) session.closing.push_back({"rollback"});
  }

  /// Where the delay cannot be set, an earlier waiter's check can beat our look at the cycle.
  void check_victim(std::size_t index) {
    if (runner_.detects_by_timeout() || scenario_.traits.chooses_deadlock_victim() ||
        deadlocks_.closers.contains(index))
      return;
    const std::size_t newest = request_.order[furthest_];
    if (newest != index && deadlocks_.triggers.insert(newest).second) throw Abandoned();
  }

  void abort(std::size_t index, const SqlError& error, bool still_open) {
    const Step& step = scenario_.steps[index];
    SessionState& session = sessions_[step.session];
    history_.transactions[step.transaction].cause = error.code;
    history_.transactions[step.transaction].serialization_failure = error.kind == ErrorKind::serialization;
    session.plan = {};
    session.errands.clear();
    std::erase_if(session.closing, [](const Errand& errand) { return errand.purpose == Errand::Purpose::shown; });
    const bool begun =
        session.wrapped || (request_.strategy.transactions && !scenario_.transactions[step.transaction].lone);
    if (begun && still_open) session.errands.push_back({"rollback"});
    end_transaction(index, false);
  }

  void end_transaction(std::size_t index, bool committed) {
    const Step& step = scenario_.steps[index];
    SessionState& session = sessions_[step.session];
    history_.transactions[step.transaction].committed = committed;
    history_.transactions[step.transaction].ended = ++clock_;
    for (const std::size_t later : scenario_.transactions[step.transaction].steps) {
      if (later > index) history_.steps[later].dropped_after = turns_;
    }
    session.held.clear();
    session.savepoints = {};
    session.failure.reset();
    session.wrapped = false;
  }

  /// What was drawn since the last look goes to `index`, and to the steps that finished at the same time.
  void note_draws(std::size_t index) {
    if (!tracks_draws_ || scenario_.steps[index].info.kind == StatementKind::begin) return;
    std::vector<std::size_t> steps;
    bool others = false;
    for (std::size_t session = 0; session < sessions_.size(); ++session) {
      const std::optional<std::size_t> step = sessions_[session].step;
      others = others || (step && step != index);
      const bool ran = step == index || !has(workspace_.sessions().running(), session);
      if (step && ran && touches_rows(scenario_.steps[*step].info.kind)) steps.push_back(*step);
    }
    // A commit draws only through deferred triggers, so a step that it freed is the likelier one.
    if (steps.empty() && others) return;
    draws_.note(workspace_.evaluator().sequences(), steps.empty() ? std::vector{index} : steps);
  }

  ScenarioRunner& runner_;
  const Scenario& scenario_;
  Workspace& workspace_;
  const RunRequest& request_;
  Deadlocks& deadlocks_;
  History& history_;
  Variables variables_;
  SequenceTracker draws_;
  std::vector<SessionState> sessions_;
  bool tracks_draws_;
  std::size_t turns_ = 0;
  std::size_t furthest_ = 0;
  int clock_ = 0;
};

}  // namespace

std::optional<History> play(ScenarioRunner& runner, const RunRequest& request, const WaitOptions& waits,
                            Deadlocks& deadlocks) {
  const Scenario& scenario = runner.scenario();
  Workspace& workspace = runner.workspace();
  History history;
  history.order = request.order;
  history.steps.resize(scenario.steps.size());
  history.transactions.resize(scenario.transactions.size());
  history.began = Clock::now();
  if (workspace.setup().goes_stale()) history.initial = workspace.setup().initial();
  if (request.serial && request.original != nullptr) history.sequence_ranges = request.original->sequence_ranges;
  std::vector<std::size_t> owners;
  owners.reserve(request.order.size());
  for (const std::size_t step : request.order) owners.push_back(scenario.steps[step].session);
  ScenarioPolicy policy(runner, request, deadlocks, history);
  const bool hastened = !deadlocks.closers.empty();
  try {
    history.starts = schedule(workspace.sessions(), owners, policy, waits);
  } catch (const std::exception& stop) {
    if (hastened) workspace.setup().forget_session_settings();
    if (dynamic_cast<const Abandoned*>(&stop) == nullptr) throw;
    return history.stuck_step ? std::optional(std::move(history)) : std::nullopt;
  }
  Ending ending =
      workspace.evaluator().finish(scenario.occurs_if && !request.serial && !request.traced ? policy.occurs_if() : "");
  if (ending.condition_error) {
    throw RunFault(
        fmt::format("{}: 'occurs_if' failed: {}", scenario.path.string(), describe_error(*ending.condition_error)));
  }
  history.final = std::move(ending.tables);
  history.occurred = ending.holds;
  history.ended = Clock::now();
  return history;
}

}  // namespace isoprobe
