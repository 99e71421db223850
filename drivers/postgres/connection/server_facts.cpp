#include "drivers/postgres/connection/server_facts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <string>

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/connection.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/system/reactor.hpp"

namespace isoprobe::postgres {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds shortest_deadlock_timeout{1};

milliseconds usual_deadlock_timeout(const ServerFacts& facts) {
  // Where the server names blockers, only the session that closes a cycle is to check at all.
  constexpr std::chrono::minutes practically_never{10};
  const bool by_timeout = facts.options.detect_by_timeout || !facts.reports_waits;
  if (!by_timeout) return practically_never;

  // With time-outs, a session's one check must be over before it counts as blocked.
  const auto well_before_blocked = std::chrono::duration_cast<milliseconds>(facts.options.block_timeout / 10);
  return std::max(well_before_blocked, shortest_deadlock_timeout);
}

milliseconds deadlock_timeout(const ServerFacts& facts, DeadlockCheck when) {
  return when == DeadlockCheck::at_once ? shortest_deadlock_timeout : usual_deadlock_timeout(facts);
}

constexpr int oldest_major = 10;
/// server_version_num is 150018 for 15.18.
constexpr int version_num_per_major = 10'000;

/// A pooler that lends out connections for a transaction at a time gives one server process to two clients, or two
/// to one.
void refuse_transaction_pooling(const ServerFacts& facts, Admin& first, Duration limit) {
  const std::string ask = "select pg_catalog.pg_backend_pid()";
  const std::string before = first.value(ask, limit);
  // A pooler makes up the process id that it tells its client.
  if (before == std::to_string(first.announced_pid())) return;

  bool shared = false;
  {
    Reactor reactor;
    Connection second(reactor, facts.conninfo);
    const Reply reply = second.run("begin; " + ask, limit).back();
    shared = reply.error || first_cell(reply) == before || first.value(ask, limit) != before;
    if (second.is_open()) second.run("rollback", limit);
  }

  if (!shared) return;
  throw ServerFault(
      "the connection goes through a pooler with transaction pooling (or statement pooling), where "
      "sessions cannot be told apart; connect directly, or set pool_mode = session");
}

/// Finds out what our role may do on a server that is not ours.
void survey_privileges(ServerFacts& facts, Admin& admin, Duration limit) {
  facts.sets_messages = admin.accepts("set lc_messages = 'C'", limit);

  if (!admin.accepts("set deadlock_timeout to default", limit)) {
    const std::string delay = admin.value("select setting from pg_settings where name = 'deadlock_timeout'", limit);
    facts.fixed_deadlock_delay = std::chrono::milliseconds(std::stoi(delay));
  }

  facts.reports_waits = admin.accepts("select pg_blocking_pids(0), pg_safe_snapshot_blocking_pids(0)", limit);
  facts.scratch_databases = admin.value("show is_superuser", limit) == "on" ||
                            admin.value("select rolcreatedb from pg_roles where rolname = current_user", limit) == "t";

  for (const Row& row :
       admin.query("select nspname from pg_namespace where nspname !~ '^pg_|^information_schema$'", limit)) {
    facts.schemas.insert(cell_text(row.front()));
  }
}

}  // namespace

std::string neutral_settings(const ServerFacts& facts) {
  std::string sql =
      "set statement_timeout = 0; set lock_timeout = 0; set idle_in_transaction_session_timeout = 0; "
      "set default_transaction_isolation = 'read committed'; set default_transaction_read_only = off; "
      "set default_transaction_deferrable = off; set client_encoding = 'UTF8'; set client_min_messages = error; "
      "set standard_conforming_strings = on; set datestyle = 'ISO, MDY'; set intervalstyle = postgres; "
      "set timezone = 'UTC'; set extra_float_digits = 3; set bytea_output = hex; set row_security = on; "
      "set transform_null_equals = off; set array_nulls = on; set quote_all_identifiers = off; "
      "set exit_on_error = off; set synchronous_commit = off";

  if (facts.version.major >= 11) sql += "; set jit = off";
  if (facts.version.major >= 14) sql += "; set idle_session_timeout = 0";
  if (facts.version.major >= 17) sql += "; set transaction_timeout = 0";
  if (facts.sets_messages) sql += "; set lc_messages = 'C'";
  return sql;
}

std::string deadlock_setting(const ServerFacts& facts, DeadlockCheck when) {
  if (facts.fixed_deadlock_delay > Duration::zero()) return "";

  return fmt::format("set deadlock_timeout = {}", deadlock_timeout(facts, when).count());
}

std::string deadlock_setting_as_own_role(const ServerFacts& facts, DeadlockCheck when) {
  if (facts.fixed_deadlock_delay > Duration::zero()) return "";

  // Each OFFSET makes its subquery run before what is around it.
  return fmt::format(
      "select pg_catalog.set_config('role', role, true) from ("
      "select role, pg_catalog.set_config('deadlock_timeout', '{}', false) from ("
      "select role, pg_catalog.set_config('role', 'none', true) from ("
      "select pg_catalog.current_setting('role') as role offset 0) a offset 0) b offset 0) c",
      deadlock_timeout(facts, when).count());
}

void survey(ServerFacts& facts, Admin& admin, Duration limit) {
  const int number = std::stoi(admin.value("show server_version_num", limit));
  facts.version = {number / version_num_per_major, number % version_num_per_major};
  if (facts.version.major < oldest_major) throw ServerFault("isoprobe needs PostgreSQL 10 or later");

  facts.prepared_slots = std::stoul(admin.value("show max_prepared_transactions", limit));

  if (facts.throwaway) {
    facts.sets_messages = true;
    return;
  }

  refuse_transaction_pooling(facts, admin, limit);
  admin.query(neutral_settings(facts) + "; set search_path = pg_catalog", limit);
  facts.has_cheap_checkpoints = admin.value("show fsync", limit) == "off";
  survey_privileges(facts, admin, limit);
}

}  // namespace isoprobe::postgres
