#include "tests/server/every_order.hpp"
#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

constexpr const char* members =
    "create table member (id uuid primary key default gen_random_uuid(), points int); "
    "insert into member (points) select generate_series(1, 200); ";

/// Whether `question` is true at the start of several runs, each of which goes on to make the `change`.
bool always_starts_right(const std::string& setup, const std::string& question, const std::string& change) {
  const std::string yaml = "setup: |\n  " + setup + "\nsteps:\n  - A: " + question +
                           "\n    into: right\n  - A: " + change +
                           "\n  - B: select 1\n  - B: select 2\noccurs_if: not ${right}\n";
  return judge_every_order(yaml, "read-committed").all_prevented();
}

TEST_CASE("reset: materialized views agree with the ids that the setup generates") {
  for (const char* views :
       {"create materialized view ranking as select id from member;",
        "create materialized view z as select id from member; create materialized view ranking as table z;",
        "create materialized view ranking as select id, gen_random_uuid() as own from member;",
        "create materialized view ranking as select id from member; insert into member (points) values (0);"}) {
    INFO(views);
    const std::string setup = std::string(members) + views;
    CHECK(always_starts_right(setup, "select count(*) = 200 from ranking join member using (id)",
                              "update member set points = 0 where points = 1"));
    CHECK(outcome(in_turns(setup, {"select id from ranking join member using (id) where points = @"}),
                  "read-committed") == "prevented");
  }
}

TEST_CASE("reset: large objects are as the setup left them") {
  const std::string setup = "create table file as select lo_from_bytea(0, 'a\\000b') as body;";
  for (const char* change : {"select lo_put(body, 0, 'x') from file", "select lo_unlink(body) from file",
                             "select lo_creat(-1)", "select lo_truncate(lo_open(body, 131072), 1) from file",
                             "select lowrite(lo_open(body, 131072), 'x') from file"}) {
    INFO(change);
    CHECK(always_starts_right(
        setup, "select lo_get(body) = 'a\\000b' and (select count(*) from pg_largeobject_metadata) = 1 from file",
        change));
  }
}

TEST_CASE("reset: what a function or trigger changes besides rows is undone") {
  const std::string untouched =
      "select (select count from v) = 1 and (select count(*) from t) = 1 and nextval('s') = 1 and "
      "to_regclass('extra') is null and obj_description('t'::regclass) is null and "
      "not exists (select from pg_stats where tablename = 't')";
  const std::string setup =
      "create unlogged table t (n int); insert into t values (1); create sequence s; "
      "create materialized view v as select count(*) from t; ";
  const auto trigger = [](const std::string& body) {
    return "create function f() returns trigger language plpgsql as $$ begin " + body +
           "; return null; end $$; create trigger f after insert on t execute procedure f();";
  };

  for (const char* body : {"refresh materialized view v", "perform setval('s', 9)", "create table extra ()",
                           "analyse t", "comment on table t is 'x'"}) {
    INFO(body);
    CHECK(always_starts_right(setup + trigger(body), untouched, "insert into t values (2)"));
  }
  CHECK(always_starts_right(setup + "select lo_from_bytea(7, 'a'); " + trigger("perform lo_put(7, 0, 'b')"),
                            "select lo_get(7) = 'a'", "insert into t values (2)"));
}

TEST_CASE("reset: a lost update on a large object is found") {
  const std::string setup = "create table file as select lo_from_bytea(0, '..') as body;";
  const std::string yaml = "setup: " + setup + R"(
steps:
  - A: begin; select lo_get(body) from file
    into: a
  - B: select lo_put(body, 1, 'b') from file
  - A: select lo_put(body, 0, set_byte(${a}, 0, 97)) from file; commit)";
  CHECK(outcome(yaml, "read-committed") == "occurred");
  CHECK(mentions(outcome(yaml, "advisory-lock"), "large objects"));
  CHECK(outcome(in_turns(setup, {"insert into file values (lo_from_bytea(0, 'new @'))"}), "read-committed") ==
        "prevented");
}

}  // namespace
}  // namespace isoprobe
