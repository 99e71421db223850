#include "drivers/postgres/workspace/pauses/interrupter.hpp"

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/postgres/sql/pauses/plpgsql_pauses.hpp"

namespace isoprobe::postgres {
namespace {

/// Generated values in variables make statements that never come again.
constexpr std::size_t most_instrumented = 10'000;

bool same_columns(const Reply& a, const Reply& b) {
  return std::equal(a.columns.begin(), a.columns.end(), b.columns.begin(), b.columns.end(),
                    [](const Column& x, const Column& y) { return x.name == y.name && x.type == y.type; });
}

}  // namespace

void PostgresInterrupter::expect(const Fixture& fixture) {
  std::size_t digest = 0;
  for (const ScriptStatement& statement : fixture.setup) {
    digest = digest * 31 + std::hash<std::string>()(statement.sql);
  }
  // The pauses of a narrowed schema are in the tables that the last steps could write.
  const bool is_new = digest != setup_digest_ || space_.resetter().is_narrowed();

  // Where the schema is not ours, it is emptied by a list of the setup's objects, which lacks the pause function.
  const ServerFacts& facts = space_.facts();
  const bool survives_wipe = facts.scratch_databases && !facts.throwaway && facts.version.major < 15;
  if (installed_in_ && (is_new || survives_wipe)) {
    space_.resetter().forget();
    installed_in_.reset();
  }
  if (!is_new) return;

  setup_digest_ = digest;
  plan_.reset();
  plan_is_final_ = false;
  instrumented_.clear();
}

const PausePlan& PostgresInterrupter::plan() {
  if (!plan_) plan_ = std::make_unique<PausePlan>(plan_pauses(space_));
  return *plan_;
}

void PostgresInterrupter::install() {
  const std::size_t setup = space_.resetter().setups();
  if (installed_in_ == setup) return;

  // A setup may name its objects differently each time.
  const bool installed = plan_is_final_ && !space_.pool().control(plan().install_sql).error;
  if (!installed) {
    plan_.reset();
    space_.pool().query(plan().install_sql, "cannot put pauses into the scratch space");
    plan_is_final_ = true;
  }
  installed_in_ = setup;
}

PauseSupport PostgresInterrupter::inspect(const std::string& sql, bool is_instrumented) {
  const Tokens tokens = code_tokens(sql);
  PausedStatement paused = checked_pauses(sql);

  Reachable statement;
  statement.words = reaching_words(sql);
  if (!is_instrumented || !paused.pauses_routine) statement.unreached = unpaused_creations(sql);
  statement.unreached.merge(paused.unreached);
  statement.runs_dynamic_sql = paused.runs_dynamic_sql;
  if (runs_in_stages(tokens)) statement.unreached.insert("the stages of a statement that runs CONCURRENTLY");
  const Reachable reached = reach_from(std::move(statement), plan().objects);

  const bool calls_procedure = starts_with(tokens, {"call"}) || paused.calls_procedures;
  const bool may_commit = paused.commits || (calls_procedure && reached.commits);
  return {.needs_autocommit = may_commit || runs_only_alone(tokens, space_.facts().version.major),
          .unreached = {reached.unreached.begin(), reached.unreached.end()}};
}

std::string PostgresInterrupter::instrument(const std::string& sql) {
  if (const auto known = instrumented_.find(sql); known != instrumented_.end()) return known->second;

  if (instrumented_.size() >= most_instrumented) instrumented_.clear();
  return instrumented_.emplace(sql, checked_pauses(sql).text).first->second;
}

PausedStatement PostgresInterrupter::checked_pauses(const std::string& sql) {
  PausedStatement paused = pause_statement(sql, plan().context);
  if (paused.text == sql || paused.pauses_routine) return paused;

  // In the middle of a run, a session may hold a lock that the check needs.
  space_.pool().query("set lock_timeout = 1", "cannot check a statement's pauses");
  const bool usable = keeps_its_meaning(sql, paused);
  space_.pool().query("set lock_timeout = 0", "cannot check a statement's pauses");
  if (usable) return paused;

  paused.text = sql;
  paused.unreached.insert(paused.block ? "the DO block, which the server refused with pauses in it"
                                       : "the rows of a locking read in the step");
  return paused;
}

/// True also where the check cannot tell, as for a table that only the session sees.
bool PostgresInterrupter::keeps_its_meaning(const std::string& sql, const PausedStatement& paused) {
  if (paused.block) {
    const Reply reply = space_.pool().control(plpgsql_syntax_check(*paused.block));
    return !reply.error || reply.error->kind != ErrorKind::syntax;
  }

  Connection& control = space_.pool().control_connection();
  const Duration limit = space_.facts().options.step_timeout;
  const Reply plain = control.describe(sql, limit);
  if (plain.error) return plain.error->kind != ErrorKind::syntax;

  const Reply wrapped = control.describe(pause_statement(sql, {PauseCalls::stand_in(), {}}).text, limit);
  const bool timed_out = wrapped.error && wrapped.error->kind == ErrorKind::refusal;
  return timed_out || (!wrapped.error && same_columns(plain, wrapped));
}

std::string PostgresInterrupter::arm(std::size_t session, const std::vector<PausePoint>& stops) {
  SessionPool& pool = space_.pool();
  Watch& watch = watches_[session];

  // A rollback can bring an earlier arming back, so a session with no stops must find the gate open.
  const bool shut = !stops.empty();
  if (shut != watch.gate_shut) {
    pool.query(shut ? shut_gate(pool.pid(session)) : open_gate(pool.pid(session)), "cannot prepare a pause");
  }

  watch = {{}, false, shut};
  pool.connection(session).pass_reports().clear();
  pool.expect_pause(session, shut);
  return arming_for(stops);
}

std::string PostgresInterrupter::arming_for(const std::vector<PausePoint>& stops) {
  return arming_statement(stops, plan().hides_rollbacks);
}

void PostgresInterrupter::read_reports(std::size_t session, Watch& watch) {
  Connection& connection = space_.pool().connection(session);
  const auto read_arrived = [&] {
    for (const std::string& message : std::exchange(connection.pass_reports(), {})) {
      std::optional<PassReport> report = read_pass_report(message);
      if (!report) continue;
      watch.passed.push_back(std::move(report->site));
      watch.at_stop = report->stops;
    }
  };

  connection.poll();
  read_arrived();
  if (!has(space_.pool().paused(), session)) return;

  // The news of the stop came by the control connection, and may have overtaken the session's own report.
  const auto has_reported = [&] {
    read_arrived();
    return watch.at_stop || !connection.busy();
  };
  const bool reported = connection.wait_until(has_reported, space_.facts().options.step_timeout);
  if (!reported) throw RunFault("a paused session did not say where it is");
}

std::vector<PauseSite> PostgresInterrupter::take_passed(std::size_t session) {
  const auto watch = watches_.find(session);
  if (watch == watches_.end()) return {};

  read_reports(session, watch->second);
  return std::exchange(watch->second.passed, {});
}

void PostgresInterrupter::resume(std::size_t session) {
  const auto watch = watches_.find(session);
  if (watch == watches_.end() || !watch->second.gate_shut) return;

  read_reports(session, watch->second);
  watch->second.at_stop = false;

  SessionPool& pool = space_.pool();
  pool.query(turn_gates(pool.pid(session)), "cannot resume a paused statement");
  pool.note_resumed(session);
}

void PostgresInterrupter::end_run() {
  SessionSet armed = 0;
  bool gates_shut = false;
  for (const auto& [session, watch] : watches_) {
    armed |= only(session);
    gates_shut = gates_shut || watch.gate_shut;
  }

  // All at once, since the control connection may have been cleaned or replaced, and hold none.
  if (gates_shut) space_.pool().query("select pg_catalog.pg_advisory_unlock_all()", "cannot end the pauses");
  if (armed != 0) space_.pool().broadcast(armed, disarming_statement());
  watches_.clear();
}

void InterruptedSetup::load(const Fixture& fixture) {
  interrupter_.expect(fixture);
  setup_.load(fixture);
}

bool InterruptedSetup::reset(Reset how, std::optional<Level> level) {
  const bool fresh = setup_.reset(how, level);
  interrupter_.end_run();
  return fresh;
}

void InterruptedSetup::return_to(const Checkpoint& checkpoint) {
  setup_.return_to(checkpoint);
  interrupter_.end_run();
}

}  // namespace isoprobe::postgres
