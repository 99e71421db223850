#include "drivers/postgres/workspace/workspace.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "drivers/postgres/sql/guards.hpp"
#include "drivers/postgres/workspace/contents.hpp"
#include "drivers/postgres/workspace/scratch.hpp"

namespace isoprobe::postgres {
namespace {

constexpr unsigned first_user_oid = 16384;

/// DISCARD ALL, which cannot share a query string, in parts.
constexpr const char* discard_all =
    "set session authorization default; reset all; close all; deallocate all; unlisten *; discard temp; "
    "discard sequences; select pg_catalog.pg_advisory_unlock_all(); ";

std::string condition_query(const std::string& condition) { return "select (" + condition + "\n) is true"; }

class PostgresWorkspace final : public Workspace, Setup, Evaluator, Inspector, Tracer {
 public:
  PostgresWorkspace(const ServerFacts& facts, std::unique_ptr<Admin> admin)
      : facts_(facts),
        scratch_(facts, std::move(admin)),
        settings_(fmt::format("{}{}; set search_path = {}; set application_name = {}; {}", discard_all,
                              neutral_settings(facts), scratch_.schema(), scratch_.name(),
                              deadlock_setting(facts, false))) {
    try {
      connect();
    } catch (const ServerFault& fault) {
      // If the user's own database is out of reach too, this throws the reason instead.
      throw_if_interrupted();
      const Admin reachable(facts.conninfo);
      throw UnreachableScratch(fault.what());
    }
  }

  // In a scratch schema, the advisory locks of every workspace share one database.
  void claim_server(bool alone) override { scratch_.claim_server(alone || !facts_.scratch_databases); }

  void release_server() override {
    if (is_connected()) {
      ready();
      if (creates_roles_) drop_roles();
    }
    scratch_.release_server();
  }

  void load(const Fixture& fixture) override {
    check_guards(fixture);
    ready();
    while (pool_->size() < fixture.sessions) {
      pool_->add(settings_);
      level_.reset();
    }
    contents_.load(*pool_, fixture);
    sessions_keep_state_ = keeps_state(fixture);
    steps_define_ = fixture.any_step(may_touch_any_table);
  }

  [[nodiscard]] const Catalog& catalog() const override { return contents_.schema().catalog; }
  [[nodiscard]] const Tables& initial() const override { return contents_.initial(); }
  [[nodiscard]] bool goes_stale() const override { return contents_.ages(); }
  [[nodiscard]] const std::set<std::string>& generated_cells() const override { return contents_.generated_cells(); }

  bool reset(Reset start, std::optional<Level> level) override {
    if (!is_connected()) throw RunFault("lost the connection to the server");
    ready();
    if (creates_roles_) drop_roles();
    const bool fresh = contents_.reset(*pool_, start);
    if (level && level != level_) {
      pool_->broadcast(~SessionSet{0}, fmt::format("set default_transaction_isolation = '{}'", level_name(*level)));
      level_ = level;
    }
    sessions_used_ = sessions_keep_state_;
    return fresh;
  }

  [[nodiscard]] bool is_connected() const override { return pool_ && pool_->all_open(); }

  void recover() override {
    pool_.reset();
    contents_.forget();
    scratch_.evict();
  }

  [[nodiscard]] Sessions& sessions() override { return *pool_; }
  [[nodiscard]] const WaitSupport& wait_support() const override { return wait_support_; }
  [[nodiscard]] Setup& setup() override { return *this; }
  [[nodiscard]] Evaluator& evaluator() override { return *this; }
  [[nodiscard]] Inspector& inspector() override { return *this; }
  [[nodiscard]] Tracer* tracer() override { return this; }
  void forget_session_settings() override { sessions_used_ = true; }

  [[nodiscard]] bool holds(const std::string& condition) override {
    return first_cell(pool_->query(condition_query(condition), "").back()) == "t";
  }

  [[nodiscard]] std::string literal(const Value& value, unsigned type) override {
    auto known = type_names_.find(type);
    // Each setup makes its types anew, under other ids.
    if (known == type_names_.end()) {
      if (type_names_.size() > first_user_oid) type_names_.clear();
      const auto name =
          pool_->query(fmt::format("select format_type(oid, -1) from pg_type where oid = {} and typtype <> 'p'", type),
                       "cannot name a type");
      known = type_names_.emplace(type, first_cell(name.at(0))).first;
    }
    return (value ? quote(*value) : "null") + (known->second.empty() ? "" : "::" + known->second);
  }

  [[nodiscard]] Ending finish(const std::string& condition) override {
    return contents_.finish(*pool_, condition.empty() ? "" : condition_query(condition));
  }

  [[nodiscard]] std::optional<SequenceStates> sequences() override {
    const std::string sql = select_sequences(catalog());
    if (!steps_define_) return sequences_of(pool_->query(sql, "cannot read the sequences").back());
    const Reply reply = pool_->control("set local lock_timeout = 10; " + sql);
    return reply.error ? std::nullopt : std::optional(sequences_of(reply));
  }

  void set_sequences(const SequenceStates& states) override {
    if (states.empty()) return;
    const std::string sql = postgres::set_sequences(catalog(), states);
    if (steps_define_) {
      static_cast<void>(pool_->control("set local lock_timeout = 10; " + sql));
    } else {
      pool_->query(sql, "cannot set the sequences");
    }
  }

  [[nodiscard]] Inspection inspect(const std::string& sql) override {
    Inspection inspection = describe(sql);
    if (inspection.error) return inspection;
    // Whether a SELECT can lock its rows depends on aggregates, joins and views; the planner knows them all.
    for (const std::size_t select : unlocked_selects(sql)) {
      const Reply plan = pool_->control("explain " + dialect().lock_reads(sql, {select}, LockMode::share));
      if (!plan.error && !locks_catalog(plan)) inspection.lockable.push_back(select);
    }
    return inspection;
  }

  [[nodiscard]] Inspection inspect_condition(const std::string& condition) override {
    return describe(condition_query(condition));
  }

  std::optional<SqlError> rehearse(const std::string& sql) override {
    contents_.forget();
    control_used_ = true;
    return pool_->control(sql).error;
  }

  [[nodiscard]] std::string versions_query() const override {
    return select_rows(contents_.schema(), ", ctid::text || xmin::text");
  }

  [[nodiscard]] std::vector<VersionedRows> versions(const std::vector<Reply>& replies) const override {
    std::vector<VersionedRows> tables;
    for (const Reply& reply : replies) {
      VersionedRows& table = tables.emplace_back(VersionedRows{{}, reply.rows});
      for (Row& row : table.rows) {
        table.versions.push_back(row.back().value_or(""));
        row.pop_back();
      }
    }
    return tables;
  }

  [[nodiscard]] std::optional<Experiment> experiment(const Tables& state, const SequenceStates& sequences,
                                                     const std::string& prelude, const std::string& sql) override {
    ready();
    contents_.crowd();
    control_used_ = sessions_keep_state_;
    const Schema& schema = contents_.schema();
    Connection& control = pool_->control_connection();
    std::optional<Experiment> experiment;
    if (!pool_
             ->control("begin; " + fill_tables(schema, state) + postgres::set_sequences(catalog(), sequences) + prelude)
             .error) {
      auto replies = control.run(sql + ";\n" + select_rows(schema, "") + "rollback", facts_.options.step_timeout);
      experiment = Experiment{replies.front(), state};
      replies.erase(replies.begin());
      if (!experiment->reply.error)
        experiment->after = tables_of(schema, checked(replies, "cannot read the tables"), 0);
    }
    if (control.in_transaction()) pool_->query("rollback", "cannot undo an experiment");
    return experiment;
  }

 private:
  void connect() {
    pool_ = std::make_unique<SessionPool>(scratch_.conninfo(), settings_, facts_.options.step_timeout, false);
    level_.reset();
    sessions_used_ = control_used_ = false;
    // A pooler can send any database name anywhere, and we are about to empty this one.
    if (facts_.scratch_databases && first_cell(pool_->control("select current_database()")) != scratch_.name()) {
      pool_.reset();
      throw ServerFault("connections to the scratch database arrive in another database");
    }
  }

  /// Leaves every connection open, idle and as it was when new.
  void ready() {
    if (pool_ && !pool_->all_open()) recover();
    if (!pool_) connect();
    pool_->quiesce();
    clean_sessions();
  }

  void clean_sessions() {
    if (std::exchange(control_used_, false)) pool_->query(settings_, "cannot reset the connection");
    if (!std::exchange(sessions_used_, false)) return;
    pool_->broadcast(~SessionSet{0}, settings_);
    level_.reset();
  }

  void check_guards(const Fixture& fixture) {
    std::vector<std::pair<std::string, std::string>> statements;
    for (const ScriptStatement& statement : fixture.setup)
      statements.emplace_back(statement.origin + ": ", statement.sql);
    for (const std::string& sql : fixture.statements) statements.emplace_back("", sql);
    creates_roles_ = false;
    for (const auto& [origin, sql] : statements) {
      const auto outside = reaches_outside_database(sql);
      if (outside && !facts_.throwaway) {
        throw RunFault(
            fmt::format("{}refused: \"{}\" would change the server outside the scratch database; "
                        "run this scenario without --dsn",
                        origin, *outside));
      }
      creates_roles_ = creates_roles_ || (outside && dialect().words(sql).contains("create role"));
      const auto beyond = facts_.scratch_databases ? std::nullopt : reaches_outside_schema(sql, facts_.schemas);
      if (beyond) {
        throw RunFault(
            fmt::format("{}refused: \"{}\" would reach outside the scratch schema; "
                        "use a role with CREATEDB, or run without --dsn",
                        origin, *beyond));
      }
    }
  }

  /// Only on a throwaway cluster, where every role but ours is this scenario's.
  void drop_roles() {
    clean_sessions();
    contents_.wipe(*pool_);
    pool_->query(
        "do $$ declare r regrole; begin for r in select oid from pg_roles where oid >= 16384 loop "
        "execute format('drop owned by %1$s; drop role %1$s', r); end loop; end $$",
        "cannot drop the scenario's roles");
  }

  /// Whether a run can leave anything in a session: a setting, a lock, a temporary table, a sequence's cache.
  bool keeps_state(const Fixture& fixture) {
    if (fixture.any_step(may_change_session)) return true;
    if (!catalog().functions.empty()) return true;
    std::set<std::string> words;
    for (const ScriptStatement& statement : fixture.setup) words.merge(dialect().words(statement.sql));
    words.insert(fixture.functions.begin(), fixture.functions.end());
    const auto keeps = {"set_config", "cache", "currval", "lastval"};
    return dialect().traits(words).holds_locks_between_transactions() ||
           std::any_of(keeps.begin(), keeps.end(), [&](const char* word) { return words.contains(word); });
  }

  Inspection describe(const std::string& sql) {
    Reply reply = pool_->control_connection().describe(sql, facts_.options.step_timeout);
    if (reply.error && reply.error->kind == ErrorKind::lost) checked({reply}, "lost the connection to the server");
    return {std::move(reply.error), std::move(reply.columns), {}};
  }

  /// Only a superuser may lock the catalog's rows, and verdicts must not depend on being one.
  static bool locks_catalog(const Reply& plan) {
    return std::any_of(plan.rows.begin(), plan.rows.end(),
                       [](const Row& row) { return row[0].value_or("").find(" on pg_") != std::string::npos; });
  }

  const ServerFacts& facts_;
  WaitSupport wait_support_{facts_.reports_waits, facts_.fixed_deadlock_delay, deadlock_setting(facts_, true),
                            deadlock_setting(facts_, false)};
  Scratch scratch_;
  std::string settings_;
  Contents contents_{facts_, scratch_.schema(), settings_};
  std::unique_ptr<SessionPool> pool_;
  std::map<unsigned, std::string> type_names_;
  std::optional<Level> level_;
  bool creates_roles_ = false;
  bool steps_define_ = false;
  bool sessions_keep_state_ = false;
  bool sessions_used_ = false;
  bool control_used_ = false;
};

}  // namespace

std::unique_ptr<Workspace> open_workspace(const ServerFacts& facts, std::unique_ptr<Admin> admin) {
  return std::make_unique<PostgresWorkspace>(facts, std::move(admin));
}

}  // namespace isoprobe::postgres
