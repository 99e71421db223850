#include "runner/explore/search/orders.hpp"
#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

constexpr const char* table = "create table t (id int primary key, v int); insert into t values (1, 10), (2, 20);";

/// What a strategy sends for the last of `sql`'s statements, with each try-lock cut down to "S" or "X".
std::string sends(const std::string& strategy, const std::string& sql, const std::string& setup = table,
                  const std::string& more = "") {
  const Result result =
      probe("setup: |\n  " + setup + "\nsteps:\n  - T1: begin\n  - T1: " + sql + "\n  - T1: commit\n" + more, strategy);
  if (result.steps.empty()) return result.reason;
  std::string text;
  for (const Sent& sent : result.steps.at(result.steps.size() - 2).sent) {
    const bool locks = sent.sql.starts_with("select pg_try_advisory");
    text += (text.empty() ? "" : " | ") +
            (locks ? (mentions(sent.sql, "_shared") ? "S" : "X")
                   : (sent.added ? sent.sql
                                 : "it" + sent.sql.substr(std::min(
                                              sent.sql.size(), result.steps.at(result.steps.size() - 2).sql.size()))));
  }
  return text;
}

TEST_CASE("for-share goes on every read that can take it") {
  CHECK(sends("for-share", "select v from t order by id limit 1") == "it for share");
  CHECK(sends("for-update", "insert into t select id + 5, v from t") == "it for update");
  for (const char* sql :
       {"select count(*) from t", "select distinct v from t", "select 1", "select * from t for update",
        "select v from t\n    dirty: true", "select * from t a left join t b on a.v = b.id",
        "select v from t union select 1", "select relname from pg_class where false or oid = 1259"}) {
    CHECK(sends("for-share", sql) == "it");
  }
}

TEST_CASE("the advisory-lock rules") {
  const auto rule = [](const std::string& sql) { return sends("advisory-lock", sql); };
  CHECK(rule("select v from t where id = 1") == "it for share");
  CHECK(rule("select v from t where id = 3") == "it for share | S | select v from t where id = 3 for share");
  CHECK(rule("select count(*) from t where id = 1") == "select 1 from t where id = 1 for share | it");
  CHECK(rule("update t set v = 0 where id in (1, 2)") == "X | X | it");
  CHECK(rule("delete from t where id = 1; insert into t values (1, 0)") == "it");
  CHECK(rule("select v from t where id = 3; insert into t values (3, 0)") == "X | it");
  CHECK(rule("delete from t where v = 10") == "lock table t in share mode | it");
  CHECK(rule("update t set id = 5 where id = 1") == "lock table t in exclusive mode | it");
  CHECK(rule("insert into t select 7, 0") == "lock table t in exclusive mode | it");
  CHECK(rule("select v from t where v = 10\n    dirty: true") == "it");
  CHECK(sends("advisory-lock", "select v from b where k = 1", "create table b (k int, v int);", "bags: {b: k}") ==
        "S | it for share");
}

TEST_CASE("the literal strategy lacks just the two added rules") {
  CHECK(sends("advisory-lock-literal", "select v from t where id = 3; insert into t values (3, 0)") == "it");
  CHECK(sends("advisory-lock-literal", "insert into t select 7, 0") == "lock table t in share mode | it");
}

TEST_CASE("a lock's id covers the table and the whole key, however that is written") {
  const auto clash = [](const std::string& columns, const std::string& first, const std::string& second) {
    return outcome("setup: create table a (" + columns +
                       "); create table b (like a including all)\nsteps:\n  - T1: begin; delete from " + first +
                       "\n  - T2: delete from " + second + "\n  - T1: commit",
                   "advisory-lock") == "prevented T2:restart";
  };
  CHECK(clash("k numeric primary key", "a where k = 1.0", "a where k = '1.00'"));
  CHECK(
      clash("x text, y int, primary key (x, y)", "a where x = 'it''s' and y = 1", "a where (y, x) = (2 - 1, 'it''s')"));
  CHECK_FALSE(clash("x text, y int, primary key (x, y)", "a where x = 'a' and y = 1", "a where x = 'a' and y = 2"));
  CHECK_FALSE(clash("k int primary key", "a where k = 1", "b where k = 1"));
  CHECK_FALSE(clash("k int primary key", "a where k = 0", "a where k = -1"));
}

TEST_CASE("looking for a key that its column could not hold is no error") {
  CHECK(outcome("setup: create domain positive int check (value > 0); create table a (id positive primary key)\n"
                "steps:\n  - T1: select from a where id in (0, 9999999999)",
                "advisory-lock") == "prevented");
}

TEST_CASE("what the analysis cannot see through gets every table, or is not applicable") {
  const std::string setup = std::string(table) +
                            " create table u (a int); create view w as select * from t; create function f() returns "
                            "bigint language sql as 'select count(*) from u';";
  for (const char* sql : {"select * from w where id = 1", "select f()", "do 'begin end'"}) {
    CHECK(sends("advisory-lock", sql, setup) == "lock table t in exclusive mode | lock table u in exclusive mode | it");
  }
  CHECK(mentions(sends("advisory-lock", "alter table t add w int"), "changes the schema"));
}

OrderCounts count_orders(const std::string& yaml, const std::string& strategy) {
  return explore_all(yaml, strategy, {20'000, 1, true}).orders.value_or(OrderCounts());
}

TEST_CASE("advisory-lock is serializable in every order, on schemas that fuzz does not make") {
  const std::string family =
      "create table p (id int primary key); create table c (id int primary key, p int references p on delete set "
      "null); "
      "insert into p values (1), (2); insert into c values (1, 2), (2, 1);";
  const std::string parts =
      "create table p (id int primary key, v int) partition by hash (id); create table p0 partition of p for values "
      "with (modulus 1, remainder 0);";
  for (const std::string& yaml :
       {in_turns(table,
                 {"savepoint s; select v from t where id = @; rollback to s", "update t set v = 0 where id = 3 - @"}),
        in_turns(table, {"select v from t where id = @ and v > 50", "update t set v = 60 where v = 30 - 10 * @"}),
        in_turns(family, {"delete from c where id = @ and p is null", "delete from p where id = @"}),
        in_turns(parts, {"select v from p0 where id = @", "insert into p values (3 - @, 0)"}),
        in_turns("create table s (id serial primary key);",
                 {"select * from s where id = 3 - @", "insert into s default values"}),
        in_turns(
            "create table u (id int primary key, name int unique, v int); insert into u values (1, 1, 0), (2, 2, 0);",
            {"update u set v = 5 where id = @ and v = 1",
             "insert into u values (@ + 10, 3 - @, 0) on conflict (name) do update set v = 1"})}) {
    INFO(yaml);
    CHECK(count_orders(yaml, "read-committed").not_serializable > 0);
    const OrderCounts counts = count_orders(yaml, "advisory-lock");
    CHECK(counts.judged > 0);
    CHECK(counts.not_serializable + counts.errors == 0);
  }
}

TEST_CASE("restored rows behave like a fresh setup, down to the needless aborts") {
  const Scenario scenario =
      parse(in_turns(table, {"select v from t where id = @ + 2", "insert into t values (@ + 2, 0)",
                             "update t set v = v + 1 where id = @"}));
  const Orders orders(scenario);
  with_worker([&](Worker& worker) {
    worker.with(scenario, [&](Judge& judge) {
      std::vector<std::vector<std::string>> seen;
      for (const Reset start : {Reset::restored, Reset::fresh}) {
        seen.emplace_back();
        for (const std::uint64_t index : orders.simplest_first(1000)) {
          const Judgement judgement = judge.judge({*find_strategy("serializable"), orders.at(index), start});
          seen.back().push_back(rows_text(judgement.history.final.at(0).rows) + (judgement.needless_abort ? "!" : ""));
        }
      }
      CHECK(seen[0] == seen[1]);
    });
  });
}

}  // namespace
}  // namespace isoprobe
