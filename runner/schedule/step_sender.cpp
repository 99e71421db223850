#include "runner/schedule/step_sender.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

using Purpose = Outgoing::Purpose;

}  // namespace

StepSender::StepSender(ScenarioRunner& runner, const RunRequest& request, const DeadlockPlan& deadlocks,
                       History& history)
    : runner_(runner),
      scenario_(runner.scenario()),
      workspace_(runner.workspace()),
      request_(request),
      deadlocks_(deadlocks),
      history_(history),
      variables_(scenario_, runner.dialect(), runner.unset(), history, request.original),
      transactions_(scenario_, request.strategy.transactions, history),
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
  if (!ends_transaction(written.info.kind) || written.condition) return false;

  session_of(step).step = step;
  abort(step, failure, true);
  return true;
}

bool StepSender::decide(std::size_t step) {
  const Step& written = scenario_.steps[step];
  if (!written.condition || request_.forced == step) return true;

  bool& decision = session_of(step).decision;
  if (written.shares_condition) return decision;

  try {
    decision = workspace_.evaluator().holds(variables_.fill(*written.condition, step));
  } catch (const RunFault& fault) {
    throw RunFault(fmt::format("{}: its 'if' failed: {}", describe_step(scenario_, step), fault.what()));
  }
  return decision;
}

/// Whether the step is sent between a begin and a commit that the scenario has.
bool StepSender::has_own_transaction(std::size_t step) const {
  return request_.strategy.transactions && !scenario_.transaction_of(step).lone;
}

Outgoing StepSender::control(StatementKind kind, Purpose purpose) const {
  const std::string sql = runner_.dialect().control(kind);
  return {kind == StatementKind::begin ? runner_.dialect().at_level(sql, request_.strategy.level) : sql, purpose};
}

void StepSender::line_up(std::size_t step) {
  const bool is_first = step == scenario_.transaction_of(step).steps.front();
  pause_for(is_first ? request_.delay_before_transaction : request_.delay_before_step);
  pause_for(deadlocks_.delay_before(step));
  if (request_.original != nullptr)
    workspace_.evaluator().set_sequences(request_.original->steps[step].sequence_values);

  StepRecord& record = history_.steps[step];
  record.sql = variables_.fill(scenario_.steps[step].sql, step);
  const std::string sql = request_.rewrite ? request_.rewrite(step, record.sql) : record.sql;
  std::vector<Action> actions = runner_.planner().plan(request_.strategy, step, sql, transactions_.held_locks(step));
  record.status = actions.empty() ? StepStatus::unsent : StepStatus::done;

  const bool uses_rows = touches_rows(scenario_.steps[step].info.kind);
  const bool watches_versions = request_.traced && uses_rows;
  const bool takes_several_statements = actions.size() > 1 || watches_versions;

  Session& session = session_of(step);
  session.step = step;
  session.wrapped = takes_several_statements && !has_own_transaction(step);
  session.statements = StatementQueue(Plan(std::move(actions)));

  deadlocks_.hasten_check(step, session.statements);
  if (uses_rows && scenario_.traits.needs_random_seed()) {
    session.statements.prepend({runner_.dialect().seed_random(step + 1), Purpose::setting});
  }
  if (session.wrapped) {
    session.statements.surround(control(StatementKind::begin, Purpose::begin),
                                control(StatementKind::commit, Purpose::commit));
  }
  if (watches_versions) session.statements.watch_versions(workspace_.tracer()->versions_query());
}

std::optional<std::string> StepSender::next(std::size_t step) {
  std::optional<std::string> sql = session_of(step).statements.next();
  if (!sql) finish(step);
  return sql;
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
  if (!statement.is_shown()) {
    receive_hidden(step, replies);
    return std::nullopt;
  }

  const auto failed =
      std::find_if(replies.begin(), replies.end(), [](const Reply& reply) { return reply.error.has_value(); });
  Reply& decisive = failed == replies.end() ? replies.back() : *failed;
  StepRecord& record = history_.steps[step];
  record.exchanges.push_back({statement.sql, statement.purpose != Purpose::own, std::move(decisive), session.waited});
  session.waited = false;

  const Reply& reply = record.exchanges.back().reply;
  if (reply.error) {
    fail(step, *reply.error);
  } else if (!session.statements.accept(reply, runner_.dialect(), transactions_.held_locks(step))) {
    record.status = StepStatus::failed;
    record.error = SqlError{ErrorKind::refusal, restart_cause, "another transaction has the key", ""};
    abort(step, *record.error, true);
  }
  return reply.error;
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
  session_of(step).step.reset();
  record.finished = history_.tick();
  if (!record.succeeded()) return;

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

  const bool begin_was_withheld = !request_.strategy.transactions && !scenario_.transaction_of(step).lone;
  if (error.kind == ErrorKind::needs_transaction && begin_was_withheld) {
    throw NotApplicable(fmt::format("step {} works only inside a transaction", step + 1));
  }

  if (!error.is_outcome() && !request_.serial) {
    throw RunFault(fmt::format("{}: {}", describe_step(scenario_, step), describe_error(error)));
  }
}

void StepSender::fail(std::size_t step, const SqlError& error) {
  throw_unless_outcome(step, error);
  history_.steps[step].status = StepStatus::failed;
  history_.steps[step].error = error;

  // A commit that fails has ended its transaction all the same.
  const bool has_ended = sent(step).is_from_plan() ? ends_transaction(scenario_.steps[step].info.kind)
                                                   : sent(step).purpose == Purpose::commit;
  if (has_ended || !transactions_.survives(step, error)) return abort(step, error, !has_ended);

  // Until the rollback to a savepoint, which also undoes our settings, the server would refuse them.
  Session& session = session_of(step);
  session.statements = {};
  if (session.wrapped) session.statements.prepend(control(StatementKind::rollback, Purpose::rollback));
}

void StepSender::abort(std::size_t step, const SqlError& error, bool still_open) {
  Session& session = session_of(step);
  session.statements.keep_only_settings();
  if (still_open && (session.wrapped || has_own_transaction(step))) {
    session.statements.prepend(control(StatementKind::rollback, Purpose::rollback));
  }

  session.wrapped = false;
  transactions_.abort(step, error);
}

}  // namespace isoprobe
