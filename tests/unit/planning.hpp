#pragma once

#include <fmt/format.h>

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "runner/strategy/plan.hpp"
#include "runner/strategy/planner.hpp"
#include "tests/reading.hpp"

/// Stands in for the server in tests of the planner: a catalog, replies, and a transaction to send them to.
namespace isoprobe::planning {

inline Table table_with(const std::string& name, const std::vector<std::string>& columns,
                        std::vector<std::size_t> key) {
  Table table;
  table.schema = "public";
  table.name = table.sql_name = table.root = name;
  table.key = std::move(key);
  table.visible = table.lockable = table.stores_rows = true;

  for (const std::string& column_name : columns) {
    TableColumn& column = table.columns.emplace_back();
    column.name = column.sql_name = column_name;
    column.key_type = "int8";
    column.hashable = true;
  }
  return table;
}

/// `account` has a primary key, `journal` has none, `tag` is used as a bag, and `rich` is a view.
inline Catalog bank_catalog() {
  Table view = table_with("rich", {"id"}, {});
  view.lockable = view.stores_rows = false;
  view.hidden_reads = true;

  Catalog catalog;
  catalog.tables = {table_with("account", {"id", "balance"}, {0}), table_with("journal", {"amount"}, {}),
                    table_with("tag", {"account_id", "label"}, {}), view};
  catalog.functions = {"transfer"};
  return catalog;
}

// The statements that advisory-lock adds.

inline std::string shared_key_lock(int key, const std::string& table = "account") {
  return fmt::format("select pg_try_advisory_xact_lock_shared(hashtext('{}'), hash_array(array[{}::int8]))", table,
                     key);
}

inline std::string exclusive_key_lock(int key, const std::string& table = "account") {
  return fmt::format("select pg_try_advisory_xact_lock(hashtext('{}'), hash_array(array[{}::int8]))", table, key);
}

inline std::string account_probe(int key) { return fmt::format("select 1 from account where id = {} for share", key); }
inline std::string shared_table_lock(const std::string& table) { return "lock table " + table + " in share mode"; }
inline std::string exclusive_table_lock(const std::string& table) {
  return "lock table " + table + " in exclusive mode";
}

inline bool asks_for_lock(const std::string& sql) {
  return sql.starts_with("lock table") || mentions(sql, "pg_try_advisory");
}

// The server's replies.

inline Reply with_rows(std::size_t count) {
  Reply reply;
  reply.rows.assign(count, Row(1, Value("1")));
  return reply;
}

inline Reply with_value(const Value& value) {
  Reply reply;
  reply.rows.assign(1, Row(1, value));
  return reply;
}

inline Reply lock_granted() { return with_value("t"); }

/// A statement that a plan must send, and what the server answers.
struct RoundTrip {
  std::string sql;
  Reply reply = {};
};
using RoundTrips = std::vector<RoundTrip>;

/// One transaction under one strategy. Step 0 is `begin`, the statements follow from 1, and a commit ends it.
class PlannedTransaction {
 public:
  PlannedTransaction(const char* strategy, const std::vector<std::string>& statements, const char* begin = "begin")
      : strategy_(*find_strategy(strategy)),
        scenario_(parse(fmt::format("bags: {{tag: account_id}}\nsteps:\n  - T1: {}\n  - T1: {}\n  - T1: commit\n",
                                    begin, fmt::join(statements, "\n  - T1: ")))),
        inspections_(inspect(scenario_)),
        planner_(scenario_, postgres::dialect(), catalog_, inspections_) {}

  [[nodiscard]] const HeldLocks& held() const { return held_; }
  [[nodiscard]] bool is_applicable() const { return !planner_.objection(strategy_).has_value(); }

  /// As if the server had said that no SELECT of the step can take a row lock.
  void forbid_row_locks(std::size_t step) { inspections_[step].lockable.clear(); }

  std::vector<Action> actions(std::size_t step) {
    return planner_.plan(strategy_, step, scenario_.steps[step].sql.text, held_);
  }

  /// False if the transaction must restart.
  bool answer(Plan& plan, const Reply& reply) { return plan.advance(reply, postgres::dialect(), held_); }

  /// Plans the step and checks that it begins with the first `count` round trips.
  Plan play(std::size_t step, const RoundTrips& trips, std::size_t count) {
    Plan plan(actions(step));
    for (std::size_t i = 0; i < count; ++i) {
      REQUIRE_FALSE(plan.done());
      REQUIRE(plan.current().sql == trips[i].sql);
      REQUIRE(answer(plan, trips[i].reply));
    }
    return plan;
  }

  /// Checks that the step makes these round trips, and no more.
  void sends(std::size_t step, const RoundTrips& trips) {
    INFO(scenario_.steps[step].sql.text);
    CHECK(play(step, trips, trips.size()).done());
  }

 private:
  /// Stands in for the server, which here lets every SELECT take a row lock.
  static std::vector<Inspection> inspect(const Scenario& scenario) {
    std::vector<Inspection> all;
    for (const Step& step : scenario.steps) all.emplace_back().lockable = postgres::unlocked_selects(step.sql.text);
    return all;
  }

  const Strategy& strategy_;
  Catalog catalog_ = bank_catalog();
  Scenario scenario_;
  std::vector<Inspection> inspections_;
  Planner planner_;
  HeldLocks held_;
};

}  // namespace isoprobe::planning
