#include "drivers/postgres/workspace/scratch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <exception>
#include <optional>
#include <random>
#include <string_view>
#include <thread>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"
#include "drivers/postgres/sql/edit/two_phase.hpp"

namespace isoprobe::postgres {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view scratch_prefix = "isoprobe_scratch_";
/// The advisory lock behind Workspace::claim_server.
constexpr int claim_lock = 0x69736F70;  // "isop"
/// How long to wait for it, in multiples of `ddl_limit`.
constexpr int claims_worth_waiting = 20;

/// The name's 16 digits are the key of its lock.
std::string lock_key_of(const std::string& name) {
  return fmt::format("{}::bigint", std::stoull(name.substr(scratch_prefix.size()), nullptr, 16));
}

std::string random_name() {
  std::random_device source;
  // The top bit stays clear, so that the key fits a bigint.
  return fmt::format("{}{:08x}{:08x}", scratch_prefix, source() >> 1U, source());
}

/// A question that takes a healthy server no time, however patient the user is with steps.
Duration ping_limit(const ServerFacts& facts) { return std::clamp<Duration>(facts.options.step_timeout, 2s, 5s); }

/// Creating or dropping a database may wait for a checkpoint.
Duration ddl_limit(const ServerFacts& facts) { return std::max<Duration>(facts.options.step_timeout, 30s); }

/// A prepared transaction outlives its connection, holds its locks, and can be ended only from its own database.
void roll_back_prepared_in(const ServerFacts& facts, Admin& admin, const std::string& name) {
  for (const Row& prepared : admin.query(select_prepared(name), ping_limit(facts))) {
    // Behind a pooler, the user's database may go by another name than on the server.
    const bool in_scratch_database = prepared.front() == name;
    Admin inside(in_scratch_database ? facts.conninfo.with("dbname", name) : facts.conninfo);
    inside.query(neutral_settings(facts), ping_limit(facts));
    for (const std::string& sql : rollback_statements(prepared)) inside.query(sql, ping_limit(facts));
  }
}

/// Ends our server processes in the scratch space `name`, waits a while for them to go, and undoes what they prepared.
void evict_from(const ServerFacts& facts, Admin& admin, const std::string& name) {
  const std::string sql = fmt::format(
      "select count(pg_terminate_backend(pid)) from pg_stat_get_activity(null) "
      "where (datid = (select oid from pg_database where datname = '{0}') or application_name = '{0}') "
      "and pg_get_userbyid(usesysid) = session_user",
      name);

  const auto deadline = Clock::now() + ping_limit(facts);
  while (admin.value(sql, ping_limit(facts)) != "0" && Clock::now() < deadline) std::this_thread::sleep_for(1ms);

  if (facts.prepared_slots > 0) roll_back_prepared_in(facts, admin, name);
}

/// Claims the server, and returns the SQL that ends the claim. Nothing if a signal came first.
std::optional<std::string> await_claim(const ServerFacts& facts, Admin& admin, bool alone) {
  const std::string lock = fmt::format("{}({}, 0)", alone ? "" : "_shared", claim_lock);
  const auto deadline = Clock::now() + claims_worth_waiting * ddl_limit(facts);

  // In slices, to stay open to signals.
  const std::string try_lock = "set local lock_timeout = '1s'; select pg_advisory_lock" + lock;
  while (true) {
    const bool locked = admin.accepts(try_lock, ping_limit(facts) + 1s);
    if (locked) return "select pg_advisory_unlock" + lock;
    if (is_interrupted()) return std::nullopt;
    if (Clock::now() > deadline) throw ServerFault("another isoprobe run has kept the server to itself for too long");
  }
}

/// A drop holds a transaction id, which a scenario that sees the whole server would notice, so it claims the server.
/// After a signal, leaving nothing behind comes first.
void drop_scratch(const ServerFacts& facts, Admin& admin, const std::string& name, bool database) {
  const std::optional<std::string> unlock = await_claim(facts, admin, false);
  const auto release_server = [&] {
    if (unlock) admin.query(*unlock, ping_limit(facts));
  };

  try {
    admin.query(database ? "drop database if exists " + name : "drop schema if exists " + name + " cascade",
                ddl_limit(facts));
  } catch (const RunFault&) {
    release_server();
    throw;
  }
  release_server();
}

}  // namespace

Scratch::Scratch(const ServerFacts& facts, std::unique_ptr<Admin> admin) : facts_(facts), name_(random_name()) {
  mark_in_use(std::move(admin));

  // Copying files is quicker than going through the WAL, but takes two checkpoints.
  const char* strategy = facts.has_cheap_checkpoints && facts.version.major >= 15 ? " strategy file_copy" : "";
  const std::string create = facts.scratch_databases ? "create database " + name_ + " template template0" + strategy
                                                     : "create schema " + name_;
  claim_server(false);
  admin_->query(create, ddl_limit(facts));
  release_server();
}

Scratch::~Scratch() {
  // A throwaway cluster is removed as a whole.
  if (facts_.throwaway) return;

  try {
    if (server_gone_) throw ServerFault("the server is out of reach");
    evict();
    drop_scratch(facts_, *admin_, name_, facts_.scratch_databases);
  } catch (const std::exception& fault) {
    facts_.options.warn(
        fmt::format("could not drop {}: {}. The next run, or isoprobe clean, will.", name_, fault.what()));
  }
}

Conninfo Scratch::conninfo() const {
  const Conninfo named = facts_.conninfo.with("application_name", name_);
  return facts_.scratch_databases ? named.with("dbname", name_) : named;
}

void Scratch::mark_in_use(std::unique_ptr<Admin> admin) {
  unlock_.clear();
  admin_ = admin ? std::move(admin) : std::make_unique<Admin>(facts_.conninfo);
  admin_->query(fmt::format("{}; set search_path = pg_catalog; select pg_advisory_lock({})", neutral_settings(facts_),
                            lock_key_of(name_)),
                ping_limit(facts_));
}

void Scratch::claim_server(bool alone) {
  if (!unlock_.empty()) release_server();
  unlock_ = await_claim(facts_, *admin_, alone).value_or("");
  alone_ = alone;
  if (unlock_.empty()) throw_if_interrupted();
}

void Scratch::keep_others_out() {
  if (unlock_.empty() || !alone_) claim_server(true);
}

void Scratch::release_server() {
  if (!unlock_.empty()) admin_->query(std::exchange(unlock_, ""), ping_limit(facts_));
}

void Scratch::evict() {
  server_gone_ = true;
  const auto start = Clock::now();
  try {
    evict_from(facts_, *admin_, name_);
  } catch (const ServerFault&) {
    // A quick failure may only mean that someone ended this connection too.
    if (Clock::now() - start >= ping_limit(facts_)) throw;
    mark_in_use(nullptr);
    evict_from(facts_, *admin_, name_);
  }
  server_gone_ = false;
}

std::vector<std::string> sweep_scratch(const ServerFacts& facts, Admin& admin) {
  // A run takes its lock before it creates anything, and pg_locks is read after the catalog's snapshot is taken.
  const std::string sql = fmt::format(
      "select name, kind from (select datname::text, 'database', datdba from pg_database union all "
      "select nspname::text, 'schema', nspowner from pg_namespace) found (name, kind, owner) "
      "where name ~ '^{0}[0-9a-f]{{16}}$' and pg_get_userbyid(owner) = current_user and name not in ("
      "select '{0}' || lpad(to_hex(classid::bigint), 8, '0') || lpad(to_hex(objid::bigint), 8, '0') "
      "from pg_locks where locktype = 'advisory' and objsubid = 1) order by 1",
      scratch_prefix);
  enum : std::size_t { name_cell, kind_cell };

  std::vector<std::string> dropped;
  for (const Row& row : admin.query(sql, ping_limit(facts))) {
    const std::string name = row[name_cell].value_or("");
    const std::string kind = row[kind_cell].value_or("");
    try {
      evict_from(facts, admin, name);
      drop_scratch(facts, admin, name, kind == "database");
      dropped.push_back(fmt::format("{} {}", kind, name));
    } catch (const RunFault& fault) {
      facts.options.warn(fmt::format("could not drop {}: {}", name, fault.what()));
    }
  }
  return dropped;
}

}  // namespace isoprobe::postgres
