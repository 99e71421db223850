#include "drivers/postgres/connection/server_facts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>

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

}  // namespace isoprobe::postgres
