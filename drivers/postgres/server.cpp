#include "drivers/postgres/server.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <future>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/postgres/cluster/cluster.hpp"
#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/sql/tokens.hpp"
#include "drivers/postgres/workspace/scratch.hpp"
#include "drivers/postgres/workspace/workspace.hpp"

namespace isoprobe::postgres {
namespace {

using namespace std::chrono_literals;

constexpr int oldest_major = 10;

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

void survey(ServerFacts& facts, Admin& admin, Duration limit) {
  const int number = std::stoi(admin.value("show server_version_num", limit));
  facts.version = {number / 10000, number % 10000};
  if (facts.version.major < oldest_major) throw ServerFault("isoprobe needs PostgreSQL 10 or later");
  if (facts.throwaway) {
    facts.sets_messages = true;
    return;
  }
  refuse_transaction_pooling(facts, admin, limit);
  admin.query(neutral_settings(facts) + "; set search_path = pg_catalog", limit);
  facts.sets_messages = admin.accepts("set lc_messages = 'C'", limit);
  const std::string delay = admin.value("select setting from pg_settings where name = 'deadlock_timeout'", limit);
  if (!admin.accepts("set deadlock_timeout = " + delay, limit)) facts.fixed_deadlock_delay = std::stoi(delay) * 1ms;
  facts.reports_waits = admin.accepts("select pg_blocking_pids(0), pg_safe_snapshot_blocking_pids(0)", limit);
  facts.scratch_databases =
      admin.value("select rolcreatedb or rolsuper from pg_roles where rolname = current_user", limit) == "t";
  for (const Row& row :
       admin.query("select nspname from pg_namespace where nspname !~ '^pg_|^information_schema$'", limit)) {
    facts.schemas.insert(row[0].value_or(""));
  }
}

class PostgresServer final : public Server {
 public:
  PostgresServer(std::unique_ptr<Cluster> cluster, const Conninfo& conninfo, const ServerOptions& options)
      : cluster_(std::move(cluster)) {
    const auto seconds = std::chrono::ceil<std::chrono::seconds>(limit(options)).count();
    facts_.conninfo = conninfo.with_default("connect_timeout", "PGCONNECT_TIMEOUT", std::to_string(seconds))
                          .with("fallback_application_name", "isoprobe");
    facts_.options = options;
    facts_.throwaway = cluster_ != nullptr;
    admin_ = std::make_unique<Admin>(facts_.conninfo);
    survey(facts_, *admin_, limit(options));
  }

  [[nodiscard]] std::string engine() const override { return engine_name; }
  [[nodiscard]] Version version() const override { return facts_.version; }

  [[nodiscard]] std::vector<std::unique_ptr<Workspace>> open_workspaces(std::size_t count) override {
    if (!facts_.throwaway) clean();
    if (!facts_.reports_waits && !facts_.options.detect_by_timeout) {
      facts_.options.warn(
          "this server does not offer pg_blocking_pids, so blocked steps are found by time-out "
          "(--block-timeout), which is slower and can mistake a slow step for a blocked one");
    }
    try {
      try {
        if (facts_.scratch_databases) return open_side_by_side(count);
      } catch (const UnreachableScratch&) {
        // pg_hba.conf or a pooler may let us create a database and not connect to it.
        if (facts_.throwaway) throw;
        facts_.scratch_databases = false;
      }
      facts_.options.warn("no scratch database can be had here, so using a scratch schema");
      return open_side_by_side(1);
    } catch (const RunFault& fault) {
      throw ServerFault(fmt::format("cannot create a scratch {}: {}", facts_.scratch_databases ? "database" : "schema",
                                    fault.what()));
    }
  }

  [[nodiscard]] std::unique_ptr<VerbatimSessions> open_verbatim(const std::string& test,
                                                                const std::vector<std::string>& names) override {
    Conninfo conninfo = facts_.conninfo;
    if (facts_.throwaway) {
      if (!std::exchange(keep_database_, true)) renew_spec_database();
      conninfo = conninfo.with("dbname", "isolation_regression");
    }
    const auto name = [&](const std::string& session) {
      return "select set_config('application_name', " + quote("isolation/" + test + "/" + session) + ", false)";
    };
    auto pool = std::make_unique<SessionPool>(conninfo, name("control connection"), facts_.options.step_timeout, true);
    for (const std::string& session : names) pool->add(name(session));
    return pool;
  }

  void discard_verbatim() override { keep_database_ = false; }

  std::vector<std::string> clean() override { return sweep_scratch(facts_, *admin_); }

 private:
  static Duration limit(const ServerOptions& options) { return std::clamp<Duration>(options.step_timeout, 2s, 10s); }

  void renew_spec_database() const {
    const std::string others =
        "select count(pg_terminate_backend(pid)) from pg_stat_activity where datname = 'isolation_regression'";
    Admin admin(facts_.conninfo);
    while (admin.value(others, 30s) != "0") pause_for(1ms);
    for (const Row& row : admin.query("select gid from pg_prepared_xacts", 30s)) {
      Admin(facts_.conninfo.with("dbname", "isolation_regression"))
          .query("rollback prepared " + quote(row[0].value_or("")), 30s);
    }
    admin.query("drop database if exists isolation_regression", 30s);
    admin.query("create database isolation_regression template template0", 30s);
  }

  std::vector<std::unique_ptr<Workspace>> open_side_by_side(std::size_t count) {
    std::vector<std::future<std::unique_ptr<Workspace>>> opening;
    while (opening.size() < count) {
      opening.push_back(std::async(std::launch::async, open_workspace, std::cref(facts_), std::move(admin_)));
    }
    std::vector<std::unique_ptr<Workspace>> workspaces;
    workspaces.reserve(count);
    for (auto& workspace : opening) workspaces.push_back(workspace.get());
    return workspaces;
  }

  std::unique_ptr<Cluster> cluster_;
  ServerFacts facts_;
  std::unique_ptr<Admin> admin_;  ///< Until the first workspace takes it over.
  bool keep_database_ = false;
};

}  // namespace

Address Address::of_dsn(const std::string& dsn) {
  static_cast<void>(Conninfo::parse(dsn));
  Address address;
  address.dsn_ = dsn;
  return address;
}

Address Address::of_binaries(const std::filesystem::path& folder) {
  Address address;
  address.binaries_ = find_binaries(folder);
  return address;
}

std::unique_ptr<Server> Address::open(const ServerOptions& options, bool specs) const {
  try {
    if (dsn_) return std::make_unique<PostgresServer>(nullptr, Conninfo::parse(*dsn_), options);
    // What pg_regress sets up; its expected files depend on it. PGTZ and PGDATESTYLE still override these.
    const std::vector<std::string> regress{"max_prepared_transactions=10", "synchronous_commit=on",
                                           "datestyle=Postgres, MDY", "timezone=PST8PDT",
                                           "intervalstyle=postgres_verbose"};
    auto cluster = std::make_unique<Cluster>(binaries_.empty() ? newest_binaries() : binaries_,
                                             specs ? regress : std::vector<std::string>{});
    const Conninfo conninfo = cluster->conninfo();
    return std::make_unique<PostgresServer>(std::move(cluster), conninfo, options);
  } catch (const RunFault& fault) {
    throw ServerFault(fault.what());
  }
}

std::vector<std::string> clean_local() { return sweep_cluster_folders(); }

}  // namespace isoprobe::postgres
