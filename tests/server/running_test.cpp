#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

constexpr const char* three_rows =
    "create table t (id int primary key, v int); insert into t values (1, 10), (2, 20), (3, 30);";

std::string steps(const std::string& lines) { return std::string("setup: ") + three_rows + "\nsteps:\n" + lines; }

TEST_CASE("the session that closes a cycle is the victim") {
  CHECK(outcome(in_turns(three_rows, {"update t set v = 0 where id = @", "update t set v = 1 where id = 3 - @"}),
                "read-committed") == "prevented T2:40P01");
  // Here C's one statement is freed by A, and then meets B, who waits for it already.
  const std::string later = steps(R"(
  - A: begin; update t set v = 0 where id = 2
  - B: begin; update t set v = 0 where id = 3
  - C: begin; select * from t order by id for update
  - B: update t set v = 0 where id = 1
  - A: commit
  - B: commit
  - C: commit)");
  for (int repeat = 0; repeat < 5; ++repeat) CHECK(outcome(later, "read-committed") == "prevented C:40P01");
}

TEST_CASE("a slow step is not blocked") {
  const Result result =
      probe(in_turns(three_rows, {"select count(*) from generate_series(1, 200000)"}), "read-committed");
  CHECK(result.verdict == Verdict::prevented);
  CHECK_FALSE(result.blocked);
}

TEST_CASE("a typo never reads as prevented, even in a step that does not run") {
  const auto after_abort = [](const std::string& step) {
    const std::string yaml = in_turns(three_rows, {"update t set v = @ where id = 1"});
    return outcome(yaml.substr(0, yaml.rfind("  - T2")) + "  - T2: " + step + "\n  - T2: commit\n", "repeatable-read");
  };
  CHECK(after_abort("select 1") == "prevented T2:40001");
  CHECK(after_abort("select vv from t") ==
        "error: s.yaml:9: step 6 (T2) did not run, but is broken: column \"vv\" does not exist (42703)");
  for (const char* step : {"selct 1", "lock table tt", "do $$ begin perform vv from t; end $$", "select 1\n    if: tru",
                           "delete from t\n    into: a"}) {
    CHECK(after_abort(step).starts_with("error: s.yaml:9: step 6 (T2) did not run, but is broken: "));
  }
  CHECK(outcome(steps("  - T1: selct 1"), "advisory-lock").starts_with("error: s.yaml:3: step 1 (T1): syntax error"));
  CHECK(outcome(steps("  - T1: select * from tt\n    if: false"), "read-committed").starts_with("error"));
  CHECK(outcome(steps("  - T1: do 'begin updaet t set v = 1; end'\n    if: false"), "read-committed")
            .starts_with("error"));
  CHECK(outcome(steps("  - T1: select 1 / 0"), "read-committed").starts_with("error"));
  CHECK(mentions(outcome(steps("  - T1: select 1\noccurs_if: (select vv from t) = 1"), "read-committed"),
                 "'occurs_if' failed: column"));
  CHECK(mentions(outcome("setup: |\n  select 1;\n  creat table t ();\nsteps: [T1: select 1]", "read-committed"),
                 "error: s.yaml:3: the setup failed: syntax error"));
}

TEST_CASE("a step may use a table that an earlier one creates") {
  CHECK(outcome(steps("  - T1: create table u (a int)\n  - T1: insert into u values (1)\n    if: false\n  - T2: select "
                      "* from u"),
                "for-share") == "prevented");
}

TEST_CASE("refusals are outcomes, and one that needs no second session is pointed out") {
  CHECK(outcome(in_turns(three_rows, {"select * from t where id = 1 for update nowait"}), "read-committed") ==
        "prevented T2:55P03");
  const Result raised =
      probe(steps("  - T1: do $$ begin raise 'no' using errcode = '22023'; end $$"), "read-committed");
  CHECK(raised.verdict == Verdict::prevented);
  CHECK(raised.notes ==
        std::vector<std::string>{
            "T1 fails with 22023 even when its session runs alone, so that abort says nothing about concurrency."});
}

TEST_CASE("after a failure, steps resume at the rollback to a savepoint") {
  const Result result = probe(steps("  - T1: begin; savepoint s; insert into t values (1, 0); delete from t; rollback "
                                    "to s; select count(*) from t; commit"),
                              "serializable");
  std::string statuses;
  for (const StepResult& step : result.steps) statuses += step.status + " ";
  CHECK(statuses == "done done failed skipped done done done ");
  CHECK(result.aborts.empty());
  CHECK(result.serializable == true);
}

TEST_CASE("a variable is a typed literal that stays text, and NULL without a row") {
  const Result result = probe(steps(R"(
  - T1: select E'it''s \\ $$ ; --', array[1, 2], 1.50, (select 'x'::char(3))
    into: [s, list, n, c]
  - T1: select v from t where false
    into: missing
  - T1: select v from t
    into: never
    if: ${missing} > 0
  - T1: select ${s}, ${list}[2], ${n}, ${c}, ${missing} + ${never}, ${T1.committed}
  - T1: do $$ begin perform ${s}; end $$)"),
                              "read-committed");
  REQUIRE(result.reason.empty());
  CHECK(rows_text(result.steps.at(3).sent.at(0).rows) == "('it''s \\ $$ ; --', 2, 1.50, 'x  ', NULL, t)");
}

TEST_CASE("two sessions can use one name for a variable of their own") {
  const Result result = probe(in_turns(three_rows, {"select @\ninto: mine", "select ${mine}"}), "read-committed");
  CHECK(sent_for(result, 5) + ", " + sent_for(result, 6) == "select '1'::integer, select '2'::integer");
}

TEST_CASE("a lone step runs at the strategy's level, and a begin keeps its own") {
  const std::string yaml = steps(
      "  - T1: show transaction_isolation\n  - T1: begin isolation level repeatable read; show transaction_isolation; "
      "commit");
  const Result result = probe(yaml, "serializable");
  CHECK(rows_text(result.steps.at(0).sent.at(0).rows) + rows_text(result.steps.at(2).sent.at(0).rows) ==
        "(serializable)(repeatable read)");
  CHECK(result.notes ==
        std::vector<std::string>{"T1#2 names its own isolation level, which it keeps under every strategy."});
}

TEST_CASE("every run starts from the setup, with clean sessions") {
  const std::string yaml = R"(setup: create table t (id serial)
steps:
  - T1: select current_setting('work_mem') <> '1234kB', (select count(*) from pg_locks where locktype = 'advisory' and database = (select oid from pg_database where datname = current_database()))
  - T1: create temp table mine (a int); create table ours (a int); create schema extra; set work_mem = 1234; select pg_advisory_lock(1)
  - T1: insert into t default values returning id
    into: id
occurs_if: ${id} <> 1 or (select count(*) from t) <> 1)";
  const Scenario scenario = parse(yaml);
  with_worker([&](Worker& worker) {
    worker.with(scenario, [&](Judge& judge) {
      for (int repeat = 0; repeat < 3; ++repeat) {
        const Judgement judgement =
            judge.judge({*find_strategy("read-committed"), written_order(scenario), Reset::restored});
        CHECK(judgement.occurred == false);
        CHECK(rows_text(judgement.history.steps[0].reply()->rows) == "(t, 0)");
      }
    });
  });
}

TEST_CASE("a wait that nothing can end is an error at once, unless it ends by itself") {
  const std::string held = "  - T1: select pg_advisory_lock(1)\n  - T2: select pg_advisory_lock(1)\n";
  CHECK(outcome(steps(held), "read-committed") ==
        "error: s.yaml:4: step 2 (T2) waits for T1, and no step is left that could free it");
  CHECK(outcome(steps("  - T2: set lock_timeout = 20\n" + held), "read-committed") == "prevented T2:55P03");
}

TEST_CASE("a huge result and a lost session are errors, and the next run is sound") {
  CHECK(mentions(outcome(steps("  - T1: select generate_series(1, 1000000000)"), "read-committed"),
                 "over the limit of 100000 rows"));
  CHECK(mentions(outcome(steps("  - T1: select pg_terminate_backend(pg_backend_pid())"), "read-committed"),
                 "lost its connection: terminating connection"));
  CHECK(outcome(steps("  - T1: copy t to stdout"), "read-committed") == "prevented");
}

TEST_CASE("what needs a transaction, or another server, is not applicable") {
  CHECK(outcome(in_turns(three_rows, {"lock table t"}), "no-transaction") ==
        "not-applicable: step 3 works only inside a transaction");
  CHECK(outcome("requires: 99\nsteps: [T1: nonsense]", "serializable") ==
        "not-applicable: requires a server of version 99");
}

TEST_CASE("a scenario may create roles on a throwaway cluster") {
  const std::string yaml =
      "setup: create role clerk; create table t (a int); grant all on t to clerk\nsteps:\n  - T1: set role clerk\n  - "
      "T1: insert into t values (1)";
  CHECK(outcome(yaml, "read-committed") == "prevented");
  CHECK(outcome(yaml, "serializable") == "prevented");
}

}  // namespace
}  // namespace isoprobe
