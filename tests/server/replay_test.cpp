#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

constexpr const char* counter = " create table c (id int primary key, n int); insert into c values (1, 0);";

/// T1 draws first, but has to come second: it reads what T2 has committed.
std::string crossed(const std::string& setup, const std::string& first, const std::string& then = "select 1") {
  return "setup: |\n  " + setup + counter + "\nsteps:\n  - T1: begin\n  - T1: " + first +
         "\n  - T2: begin\n  - T2: " + first + "\n  - T2: " + then +
         "\n  - T2: update c set n = 1\n  - T2: commit\n  - T1: select n from c\n  - T1: " + then +
         "\n  - T1: commit\n";
}

TEST_CASE("generated values raise no false alarm") {
  const std::string keys =
      "create table p (id serial primary key, i int generated always as identity, u uuid unique default "
      "gen_random_uuid()); "
      "create table k (p int references p, u uuid references p (u));";
  const std::string no_key =
      "create table p (a timestamptz default now(), b timestamptz default clock_timestamp(), c text, d jsonb);";
  for (const std::string& yaml :
       {crossed(keys, "insert into p default values returning id, u, i\n    into: [id, u]",
                "insert into k values (${id}, ${u}) returning *"),
        crossed(no_key, "insert into p (c) values ('x'), ('x'), (md5(random()::text)) returning *"),
        crossed(no_key, "insert into p (d) values (jsonb_build_object('at', now(), 'id', gen_random_uuid()))"),
        crossed(no_key, "insert into p (c) values (encode(sha256(gen_random_uuid()::text::bytea), 'base64'))"),
        crossed(no_key,
                "select now() + interval '1 day', current_date, extract(epoch from clock_timestamp()), txid_current(), "
                "floor(random() * 3)"),
        crossed("create table p (a timestamp(3) default now(), b timestamp(0) default now());",
                "insert into p default values", "insert into p default values"),
        crossed("create table p (u uuid default gen_random_uuid(), n serial, at timestamptz default now()); insert "
                "into p select from generate_series(1, 5);",
                "select * from p order by u"),
        crossed("create sequence s cache 10; create table p (n int);",
                "insert into p values (nextval('s')) returning n", "select nextval('s'), currval('s')"),
        crossed(
            "create table p (id serial, k int, twice int generated always as (id * 2) stored) partition by list (k); "
            "create table p1 partition of p for values in (1);",
            "insert into p (k) values (1) returning *"),
        crossed("create table p (a int); create table audit (id bigserial, at timestamptz default clock_timestamp()); "
                "create function log() returns trigger language plpgsql as 'begin insert into audit default values; "
                "return new; end'; "
                "create trigger log after insert on p for each row execute function log(); insert into p values (0);",
                "insert into p values (1)")}) {
    INFO(yaml);
    const Result result = probe(yaml, "read-committed");
    CHECK(result.reason == "");
    CHECK(result.serial_order == std::vector<std::string>{"T2", "T1"});
  }
}

TEST_CASE("generated values hide no real difference") {
  const std::string row =
      "create table t (id uuid default gen_random_uuid(), n int, at timestamptz default now(), doc jsonb); insert into "
      "t (n, doc) values (0, '{\"n\":0}');";
  const auto lost_update = [&](const std::string& read, const std::string& write) {
    return in_turns(row, {"select " + read + " from t\ninto: a", "update t set " + write});
  };
  const auto read_twice = [&](const std::string& column, const std::string& value) {
    return "setup: |\n  " + row + "\nsteps:\n  - T1: begin; select " + column + " from t\n  - T2: update t set " +
           column + " = " + value + "\n  - T1: select " + column + " from t; commit";
  };
  for (const std::string& yaml :
       {lost_update("n", "n = ${a} + 1, at = now()"), lost_update("at", "at = ${a} + interval '1 day'"),
        lost_update("doc -> 'n'", "doc = jsonb_build_object('n', ${a}::int + 1, 'at', now())"),
        read_twice("at", "clock_timestamp()"), read_twice("id", "gen_random_uuid()"),
        in_turns("create table t (id serial, n int);", {"insert into t (n) select coalesce(max(id), 0) from t"})}) {
    INFO(yaml);
    CHECK(outcome(yaml, "read-committed") == "occurred");
  }
}

TEST_CASE("a random token hides nothing beside it, and a blend of rows and clock gets no answer") {
  CHECK(outcome(in_turns("create table t (token text default encode(sha256(gen_random_uuid()::text::bytea), 'base64'), "
                         "doc jsonb);",
                         {"insert into t (doc) select jsonb_build_object('seat', count(*), 'at', now()) from t"}),
                "read-committed") == "occurred");
  const std::string chain = in_turns("create table t (hash text); insert into t values ('start');",
                                     {"insert into t select md5(string_agg(hash, '') || clock_timestamp()) from t"});
  CHECK(mentions(outcome(chain, "read-committed"), "error: cannot tell whether the run is serializable: step"));
  CHECK(outcome(chain, "serializable") == "prevented T2:40001");
  CHECK(outcome(chain, "advisory-lock") == "prevented");
}

TEST_CASE("a setup that speaks of seconds is run afresh, so that its times are never stale") {
  const Scenario scenario =
      parse("setup: create table t as select now() + interval '1 second' as due\nsteps: [T1: select due from t]");
  with_worker([&](Worker& worker) {
    worker.with(scenario, [&](Judge& judge) {
      const auto due = [&] {
        return judge.judge({*find_strategy("serializable"), written_order(scenario), Reset::restored}).history.final;
      };
      const Tables first = due();
      CHECK(first.at(0).rows < due().at(0).rows);
    });
  });
  const std::string setup = "create table t as select now() + interval '30 seconds' as due;";
  CHECK(outcome(in_turns(setup, {"select due from t\ninto: d", "update t set due = ${d} + interval '30 seconds'"}),
                "read-committed") == "occurred");
  CHECK(outcome(in_turns(setup, {"update t set due = due + interval '30 seconds' returning due"}), "read-committed") ==
        "prevented");
}

TEST_CASE("the numbers that one step draws may go to its rows in any order") {
  CHECK(
      outcome(
          R"(setup: create table t (id int, v int); create table copy (n serial, id int); insert into t values (1, 0), (2, 0)
steps:
  - T1: begin; update t set v = 1 where id = 1
  - T2: update t set v = 1 where id = 2
  - T1: select v from t where id = 2; commit
  - T1: insert into copy (id) select id from t returning *)",
          "read-committed") == "prevented");
}

TEST_CASE("a queue in the order of one session's times can be judged") {
  const std::string claims = in_turns("create table job (id int, made timestamptz default now(), worker int);",
                                      {"select id from job where worker is null order by made limit 1\ninto: j",
                                       "update job set worker = @ where id = ${j}"});
  const std::size_t start = claims.find("  - T1");
  CHECK(outcome(claims.substr(0, start) + "  - P: insert into job values (1)\n  - P: insert into job values (2)\n" +
                    claims.substr(start),
                "read-committed") == "occurred");
}

TEST_CASE("transactions that did not overlap are serializable, whatever they generate") {
  CHECK(
      outcome("steps:\n  - T1: select string_agg(n::text, '' order by gen_random_uuid()) from generate_series(1, 9) n",
              "serializable") == "prevented");
}

TEST_CASE("steps that are freed together may draw in either order") {
  const std::string yaml = R"(setup: create table t (id serial primary key, who text)
steps:
  - A: begin; lock table t
  - B: insert into t (who) values ('b') returning id
  - C: insert into t (who) values ('c') returning id
  - A: commit)";
  for (int repeat = 0; repeat < 10; ++repeat) CHECK(outcome(yaml, "read-committed") == "prevented");
}

TEST_CASE("the order of rows counts only where the statement fixes it") {
  const auto reader = [](const std::string& query) {
    return "setup: create table t (id int, v int); insert into t values (1, 0), (2, 0)\nsteps:\n  - T1: begin; update "
           "t set v = 1 where id = 1\n"
           "  - T2: update t set v = 1 where id = 2\n  - T1: select v from t where id = 2; commit\n  - T1: " +
           query;
  };
  CHECK(outcome(reader("select id from t"), "read-committed") == "prevented");
  CHECK(outcome(reader("select id from t order by v"), "read-committed") == "prevented");
  CHECK(outcome(R"(setup: create table t (id int, v int); insert into t values (1, 1), (2, 2)
steps:
  - T1: begin; select id from t order by v
  - T2: update t set v = 3 where id = 1
  - T1: select id from t order by v; commit)",
                "read-committed") == "occurred");
}

TEST_CASE("a step that looks at where rows lie gets a fresh setup in replays too") {
  CHECK(outcome(in_turns(counter + 1, {"select ctid, pg_relation_size('c') from c where ctid = '(0,1)'"}),
                "read-committed") == "prevented");
}

TEST_CASE("a session's own order is kept") {
  const Result result = probe(std::string("setup:") + counter + R"(insert into c values (2, 0)
steps:
  - T1: begin; select n from c where id = 1
  - T2: update c set n = 1 where id = 1
  - T2: select n from c where id = 2
  - T1: update c set n = 1 where id = 2; commit)",
                              "repeatable-read");
  REQUIRE(result.cycle.size() == 3);
  CHECK(result.cycle[1].from + " " + result.cycle[1].kind + " " + result.cycle[1].to == "T2#1 session T2#2");
}

TEST_CASE("a value from a transaction that rolled back stays what it was") {
  CHECK(outcome(R"(steps:
  - T2: begin
  - T1: begin; select gen_random_uuid(); rollback
    into: u
  - T1: select ${u}
  - T2: commit)",
                "serializable") == "prevented");
}

TEST_CASE("ignored columns and tables are left out") {
  const std::string yaml =
      in_turns("create table t (id int, seen bigint);", {"insert into t select @, count(*) from t returning seen"});
  CHECK(outcome(yaml, "read-committed") == "occurred");
  for (const char* names : {"seen", "[T.Seen]"})
    CHECK(outcome(yaml + "ignore: " + names, "read-committed") == "prevented");
  CHECK(outcome(yaml + "ignore: t.*", "read-committed") == "occurred");
  CHECK(outcome(yaml + "ignore: t.sean", "read-committed") ==
        "error: ignore: t has no column 'sean'; did you mean 'seen'?");
}

TEST_CASE("with too many transactions there is no answer, and so no verdict") {
  std::string yaml = in_turns(counter + 1, {"select n from c\ninto: a", "update c set n = ${a} + 1"});
  for (int i = 0; i < 6; ++i) yaml += "  - S" + std::to_string(i) + ": select n from c\n";
  CHECK(outcome(yaml, "read-committed") == "occurred");
  yaml += "  - S7: select n from c\n";
  CHECK(mentions(outcome(yaml, "read-committed"),
                 "error: cannot tell whether the run is serializable: 9 transactions committed"));
  CHECK(outcome(yaml, "for-update") == "prevented");
}

TEST_CASE("an edge joins two steps and names the row, through joins, views and foreign keys") {
  const Result result =
      probe(in_turns("create table shift (id int primary key); insert into shift values (1); "
                     "create table duty (shift int references shift, who int, active bool); insert into duty values "
                     "(1, 1, true), (1, 2, true); "
                     "create view staffed as select count(*) from shift join duty on shift = id where active;",
                     {"select * from staffed", "update duty set active = false where who = @"}),
            "repeatable-read");
  REQUIRE(result.cycle.size() == 2);
  CHECK(result.cycle_class == "G2-item");
  CHECK(result.cycle[0].because == "T1 (step 3) did not see that T2 changed duty (1, 2, t) to (1, 2, f) (step 6)");
}

TEST_CASE("without a cycle, the nearest serial order is shown") {
  const Result result =
      probe(in_turns(counter + 1, {"select pg_advisory_xact_lock_shared(1)",
                                   "select count(*) = 1 from pg_locks where locktype = 'advisory' and pid <> "
                                   "pg_backend_pid() and mode = 'ShareLock' "
                                   "and database = (select oid from pg_database where datname = current_database())"}),
            "serializable");
  CHECK(result.explanation ==
        std::vector<std::string>{
            "No serial order of the committed transactions gives this result. The nearest is T1, T2.",
            "There, step 5 (T1) gives (f); here, (t).", "There, step 6 (T2) gives (f); here, (t)."});
}

}  // namespace
}  // namespace isoprobe
