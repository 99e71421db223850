#include "drivers/postgres/connection/survey.hpp"

#include <chrono>
#include <string>

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/connection.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/system/reactor.hpp"

namespace isoprobe::postgres {
namespace {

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

  const std::string delay = admin.value("select setting from pg_settings where name = 'deadlock_timeout'", limit);
  const bool sets_delay = admin.accepts("set deadlock_timeout = " + delay, limit);
  if (!sets_delay) facts.fixed_deadlock_delay = std::chrono::milliseconds(std::stoi(delay));

  facts.reports_waits = admin.accepts("select pg_blocking_pids(0), pg_safe_snapshot_blocking_pids(0)", limit);
  facts.scratch_databases =
      admin.value("select rolcreatedb or rolsuper from pg_roles where rolname = current_user", limit) == "t";

  for (const Row& row :
       admin.query("select nspname from pg_namespace where nspname !~ '^pg_|^information_schema$'", limit)) {
    facts.schemas.insert(cell_text(row.front()));
  }
}

}  // namespace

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
  survey_privileges(facts, admin, limit);
}

}  // namespace isoprobe::postgres
