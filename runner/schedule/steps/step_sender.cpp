#include "runner/schedule/steps/step_sender.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/schedule/sequence_tracker.hpp"
#include "runner/strategy/hidden_code.hpp"

namespace isoprobe {
namespace {

using Purpose = Outgoing::Purpose;

}  // namespace

StepSender::StepSender(ScenarioRunner& runner, const RunDirections& directions, const DeadlockPlan& deadlocks,
                       History& history)
    : runner_(runner),
      scenario_(runner.scenario()),
      workspace_(runner.workspace()),
      directions_(directions),
      deadlocks_(deadlocks),
      history_(history),
      variables_(scenario_, runner.dialect(), workspace_.evaluator(), runner.unset(), history, directions.original),
      transactions_(scenario_, directions.strategy.transactions, history),
      sessions_(scenario_.sessions.size()) {}

bool StepSender::begin(std::size_t step) {
  StepRecord& record = history_.steps[step];
  record.started = record.finished = history_.tick();

  const std::optional<SqlError> failure = transactions_.pending_failure(step);
  if (failure && scenario_.steps[step].info.kind != StatementKind::rollback_to) {
    return begin_after_failure(step, *failure);
  }

  if (!decide(step)) {
    record.status = StepStatus::declined;
    transactions_.declined(step);
    return false;
  }

  line_up(step);
  return true;
}

/// Steps are skipped up to the rollback to a savepoint. If the transaction's end comes first, the failure was fatal.
bool StepSender::begin_after_failure(std::size_t step, const SqlError& failure) {
  const Step& written = scenario_.steps[step];
  const bool leaves_session = ends_transaction(written.info.kind) || written.info.kind == StatementKind::prepare;
  if (!leaves_session || written.condition) return false;

  abort(step, failure, true);
  return true;
}

bool StepSender::decide(std::size_t step) {
  const Step& written = scenario_.steps[step];
  if (directions_.forced == step) return true;

  bool& lacks_effect = session_of(step).lacks_effect;
  if (!written.after.empty() || written.later == true)
    lacks_effect = !written.after.empty() && !history_.has_effect(scenario_, written.after);
  history_.steps[step].missed_effect = lacks_effect;
  if (lacks_effect && !controls_transaction(written.info.kind)) return false;
  if (!written.condition) return true;

  bool& decision = session_of(step).decision;
  if (!written.shares_condition) decision = holds(step, *written.condition, "if");
  return decision;
}

bool StepSender::holds(std::size_t step, const Template& condition, const char* key) {
  try {
    return workspace_.evaluator().holds(variables_.fill(condition, step));
  } catch (const RunFault& fault) {
    throw RunFault(fmt::format("{}: its '{}' failed: {}", describe_step(scenario_, step), key, fault.what()));
  }
}

/// Whether the step is sent between a begin and a commit that the scenario has.
bool StepSender::has_own_transaction(std::size_t step) const {
  return directions_.strategy.transactions && !scenario_.transaction_of(step).autocommit;
}

Outgoing StepSender::control(StatementKind kind, Purpose purpose, bool silent) const {
  const std::string sql = runner_.dialect().control(kind);
  // A silent begin leaves the level to the session, as the bare statement would.
  const bool names_level = kind == StatementKind::begin && !silent;
  return {names_level ? runner_.dialect().at_level(sql, directions_.strategy.level) : sql, purpose, silent};
}

void StepSender::line_up(std::size_t step) {
  const bool is_first = step == scenario_.transaction_of(step).steps.front();
  pause_for(is_first ? directions_.delay_before_transaction : directions_.delay_before_step);
  pause_for(deadlocks_.delay_before(step));
  if (directions_.original != nullptr) give_sequence_values(step);

  StepRecord& record = history_.steps[step];
  record.sql = variables_.fill(scenario_.steps[step].sql, step);
  std::string sql = directions_.rewrite ? directions_.rewrite(step, record.sql) : record.sql;
  if (directions_.serial && directions_.original != nullptr) {
    hold_locks_against(step);
    sql = repeated_refusal(step).value_or(sql);
  }
  std::vector<Action> actions = runner_.planner().plan(directions_.strategy, step, sql, transactions_.held_locks(step));
  record.status = actions.empty() ? StepStatus::unsent : StepStatus::done;

  const bool uses_rows = touches_rows(scenario_.steps[step].info.kind);
  const bool watches_versions = directions_.traced && uses_rows;
  const bool takes_several_statements = actions.size() > 1 || watches_versions;

  Session& session = session_of(step);
  session.statements = StatementQueue(Plan(std::move(actions)));

  deadlocks_.hasten_check(step, session.statements);
  if (uses_rows && scenario_.traits.needs_random_seed()) {
    session.statements.prepend(
        {runner_.dialect().seed_random(step + 1 + directions_.draw * scenario_.steps.size()), Purpose::setting});
  }
  frame(step, takes_several_statements);
  if (watches_versions) session.statements.watch_versions(workspace_.tracer()->versions_query());
}

void StepSender::give_sequence_values(std::size_t step) {
  const Renumbering& renumbering = directions_.renumbering;
  SequenceStates states;
  for (auto [sequence, state] : directions_.original->steps[step].sequence_values) {
    const bool is_first = started_sequences_.insert(sequence).second;
    if (renumbering.in_turn && !is_first) continue;

    for (const StepRecord& other : directions_.original->steps) {
      if (renumbering.in_turn && other.sequence_values.contains(sequence))
        state = std::min(state, other.sequence_values.at(sequence));
    }
    states[sequence] = shifted(sequence, state, renumbering.shift);
  }
  workspace_.evaluator().set_sequences(states);
}

void StepSender::hold_locks_against(std::size_t step) {
  // A step that waited for one of them would wait here for ever.
  const StepRecord& original = directions_.original->steps[step];
  holds_locks_ = !original.locks_of_others.empty() && !original.waited;
  if (holds_locks_) workspace_.lock_holder()->hold(original.locks_of_others);
}

std::optional<std::string> StepSender::repeated_refusal(std::size_t step) {
  const StatementInfo& info = scenario_.steps[step].info;
  const Reply* reply = directions_.original->steps[step].reply();
  const bool only_tries = info.tries_lock && info.accesses.empty() && reply != nullptr && reply->rows.size() == 1 &&
                          reply->columns.size() == 1;
  if (!only_tries || runner_.dialect().granted(reply->rows[0][0].value_or(""))) return std::nullopt;

  const std::string answer = workspace_.evaluator().literal(reply->rows[0][0], reply->columns[0].type);
  const bool is_no = reply->rows[0][0] == "f" || reply->rows[0][0] == "0";
  return is_no ? std::optional("select " + answer) : std::nullopt;
}

void StepSender::frame(std::size_t step, bool takes_several_statements) {
  const Step& written = scenario_.steps[step];
  const bool splits_checks = directions_.watches_pause_points() && scenario_.traits.may_defer_checks();
  const Outgoing checks{runner_.dialect().run_deferred_checks(), Purpose::deferred_checks, true};

  Session& session = session_of(step);
  session.wrapped = session.silent = false;
  if (has_own_transaction(step)) {
    if (splits_checks && runs_deferred_checks(written.info.kind)) session.statements.prepend(checks);
    return;
  }

  const bool may_give_up = written.abort_if || directions_.abort_after.contains(step);
  // A plain read has nothing to undo, and no commit that others could notice. In a transaction, it might take locks.
  const bool is_plain_read = written.info.kind == StatementKind::read && !written.info.locks_rows &&
                             directions_.strategy.locks == Strategy::Locks::none;
  const bool must_stay_autocommit = is_plain_read && runner_.dialect().rules().serializable_locks_reads;
  const bool may_write = !must_stay_autocommit || runs_hidden_code(written.info, runner_.catalog());

  const bool needs_undo = may_give_up && directions_.strategy.transactions && may_write;
  const bool is_watched =
      (directions_.watches_pause_points() || directions_.audited.contains(step)) && !must_stay_autocommit;
  const bool wants_frame = touches_rows(written.info.kind) && (needs_undo || is_watched);
  session.wrapped = takes_several_statements || (wants_frame && !runner_.pause_support(step).needs_autocommit);
  if (!session.wrapped) return;

  session.silent = !takes_several_statements && !needs_undo;
  session.statements.surround(control(StatementKind::begin, Purpose::begin, session.silent),
                              control(StatementKind::commit, Purpose::commit, session.silent));
  if (splits_checks) session.statements.append(checks);
}

bool StepSender::next(std::size_t step) {
  const bool has_more = session_of(step).statements.next().has_value();
  if (!has_more) finish(step);
  return has_more;
}

void StepSender::defer(std::size_t step) {
  history_.steps[step].exchanges.push_back({sent(step).sql, false, {}});
  finish(step);
}

void StepSender::waiting(std::size_t step, SessionSet blockers) {
  session_of(step).waited = true;
  history_.steps[step].waited = true;
  history_.steps[step].waited_for |= blockers;
}

std::optional<SqlError> StepSender::receive(std::size_t step, std::vector<Reply> replies) {
  Session& session = session_of(step);
  const Outgoing& statement = session.statements.sent();
  if (!statement.does_work()) {
    receive_hidden(step, replies);
    return std::nullopt;
  }

  const auto failed =
      std::find_if(replies.begin(), replies.end(), [](const Reply& reply) { return reply.error.has_value(); });
  Reply& reply = failed == replies.end() ? replies.back() : *failed;
  std::optional<SqlError> error = reply.error;
  const bool accepted = !error && session.statements.accept(reply, runner_.dialect(), transactions_.held_locks(step));
  record_exchange(step, std::move(reply));

  if (error) {
    fail(step, *error);
  } else if (!accepted) {
    refuse(step, restart_cause, "another transaction has the key");
  } else if (statement.is_from_plan() && session.statements.plan_is_done() && gives_up(step)) {
    refuse(step, gave_up_cause, "the application gives up, by abort_if");
  }
  return error;
}

void StepSender::record_exchange(std::size_t step, Reply reply) {
  Session& session = session_of(step);
  const Outgoing& statement = session.statements.sent();
  StepRecord& record = history_.steps[step];
  if (!statement.silent) {
    record.exchanges.push_back({statement.sql, statement.purpose != Purpose::own, std::move(reply), session.waited});
    session.waited = false;
    return;
  }

  // Sent whole, the step's statement would have had this wait or this error itself.
  if (record.exchanges.empty() && reply.error) record.exchanges.push_back({record.sql, false, {}, false});
  if (record.exchanges.empty()) return;
  if (std::exchange(session.waited, false)) record.exchanges.back().waited = true;
  if (reply.error) record.exchanges.back().reply = std::move(reply);
}

bool StepSender::gives_up(std::size_t step) {
  if (directions_.abort_after.contains(step)) return true;

  const std::optional<Template>& condition = scenario_.steps[step].abort_if;
  const Reply* reply = history_.steps[step].reply();
  if (!condition || reply == nullptr) return false;

  // The condition may use what this very step has read.
  if (!reply->error) assign_variables(step, *reply);
  history_.steps[step].finished = history_.tick();
  return holds(step, *condition, "abort_if");
}

void StepSender::refuse(std::size_t step, const char* cause, const char* message) {
  const SqlError error{ErrorKind::refusal, cause, message, ""};
  history_.steps[step].status = StepStatus::failed;
  history_.steps[step].error = error;
  abort(step, error, true);
}

void StepSender::receive_hidden(std::size_t step, const std::vector<Reply>& replies) {
  for (const Reply& reply : replies) {
    if (reply.error)
      throw RunFault(fmt::format("{}: {}", describe_step(scenario_, step), describe_error(*reply.error)));
  }

  StepRecord& record = history_.steps[step];
  if (sent(step).purpose == Purpose::versions_before) record.saw_before = workspace_.tracer()->versions(replies);
  if (sent(step).purpose == Purpose::versions_after) record.saw_after = workspace_.tracer()->versions(replies);
}

void StepSender::finish(std::size_t step) {
  StepRecord& record = history_.steps[step];
  record.finished = history_.tick();
  if (std::exchange(holds_locks_, false)) workspace_.lock_holder()->release();
  if (!record.succeeded()) return;

  record.had_effect = !scenario_.steps[step].effect.empty() && !record.missed_effect;

  if (const Reply* reply = record.reply()) assign_variables(step, *reply);
  transactions_.succeeded(step);
}

void StepSender::assign_variables(std::size_t step, const Reply& reply) {
  const Step& written = scenario_.steps[step];
  if (const auto fault = into_fault(written, reply.columns.size())) {
    throw RunFault(describe_step(scenario_, step) + ": " + *fault);
  }

  for (std::size_t i = 0; i < written.into.size(); ++i) {
    const Value value = reply.rows.empty() ? std::nullopt : reply.rows[0][i];
    history_.steps[step].outputs[written.into[i]] = workspace_.evaluator().literal(value, reply.columns[i].type);
  }
}

void StepSender::throw_unless_outcome(std::size_t step, const SqlError& error) const {
  if (error.kind == ErrorKind::lost) {
    throw RunFault(fmt::format("{} lost its connection: {}", describe_step(scenario_, step), describe_error(error)));
  }

  const bool begin_was_withheld = !directions_.strategy.transactions && !scenario_.transaction_of(step).autocommit;
  if (error.kind == ErrorKind::needs_transaction && begin_was_withheld) {
    throw NotApplicable(fmt::format("step {} works only inside a transaction", step + 1));
  }

  if (!error.is_outcome() && !error.depends_on_data() && !directions_.serial) {
    throw RunFault(fmt::format("{}: {}", describe_step(scenario_, step), describe_error(error)));
  }
}

void StepSender::fail(std::size_t step, const SqlError& error) {
  throw_unless_outcome(step, error);
  history_.steps[step].status = StepStatus::failed;
  history_.steps[step].error = error;

  // A commit that fails has ended its transaction all the same.
  const StatementKind kind = scenario_.steps[step].info.kind;
  const bool is_own_end = sent(step).is_from_plan() && (ends_transaction(kind) || kind == StatementKind::prepare);
  const bool has_ended = is_own_end || sent(step).purpose == Purpose::commit;
  if (has_ended || !transactions_.survives(step, error)) return abort(step, error, !has_ended);

  // The application sees a statement that has changed no row, and may give up.
  const bool goes_straight_on = !transactions_.pending_failure(step);
  if (goes_straight_on && (scenario_.transaction_of(step).is_retried_on(error.code) || gives_up(step)))
    return abort(step, error, true);

  // Nothing more is sent for it: until a rollback to a savepoint, which undoes our settings, the server would refuse.
  Session& session = session_of(step);
  session.statements = {};
  if (session.wrapped) session.statements.prepend(control(StatementKind::rollback, Purpose::rollback, session.silent));
}

void StepSender::abort(std::size_t step, const SqlError& error, bool still_open) {
  Session& session = session_of(step);
  session.statements.keep_only_settings();
  if (still_open && is_in_transaction(step)) {
    // A commit that is sent whole needs no rollback when its checks fail.
    const bool silent = session.silent || sent(step).purpose == Purpose::deferred_checks;
    session.statements.prepend(control(StatementKind::rollback, Purpose::rollback, silent));
  }

  session.wrapped = false;
  transactions_.abort(step, error);
}

}  // namespace isoprobe
