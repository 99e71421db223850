#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

const char* const counters = "create table t (id int primary key, v int); insert into t values (1, 10), (2, 20);";

/// A scenario in which sessions a and b each run `steps`. In them, @ is 1 for a and 2 for b.
std::string both(const std::string& setup, const std::vector<std::string>& steps, const std::string& more = "") {
  std::string yaml = "setup: |\n  " + setup + "\nsteps:\n";
  for (const std::string session : {"a", "b"}) {
    for (const std::string& step : steps) {
      yaml += "  - " + session + ": ";
      for (const char c : step) {
        if (c == '\n') yaml += "\n    ";
        if (c == '@') yaml += session == "a" ? '1' : '2';
        if (c != '\n' && c != '@') yaml += c;
      }
      yaml += "\n";
    }
  }
  return yaml + more;
}

/// "safe", "unsafe" or the reason why neither, and then the causes of race aborts.
std::string safety(const std::string& yaml, const std::string& strategy = "read-committed") {
  const Result result = explore_all(yaml, strategy);
  std::string text = result.reason;
  if (result.safe.has_value()) text = result.safe == true ? "safe" : "unsafe";
  for (const auto& entry : result.race_aborts) text += " " + entry.first;
  return text;
}

std::string routine(const std::string& head, const std::string& body) {
  return std::string(counters) + " create " + head + " as $$ " + body + " $$;";
}

TEST_CASE("a lost update is found in every kind of routine, and its fix is proven") {
  for (const std::string lock : {"", " for update"}) {
    const std::string body =
        "declare n int; begin select v into n from t where id = 1" + lock + "; update t set v = n + 1 where id = 1; ";
    const std::string wanted = lock.empty() ? "unsafe" : "safe";
    CAPTURE(lock);

    CHECK(safety(both(counters, {"begin", "do $$ " + body + "end $$", "commit"})) == wanted);
    CHECK(safety(both(routine("procedure p() language plpgsql", body + "end"), {"call p()"})) == wanted);
    CHECK(safety(both(routine("function f() returns trigger language plpgsql", body + "return new; end") +
                          " create table log (id int primary key);"
                          " create trigger f before insert on log for each row execute procedure f();",
                      {"begin", "insert into log values (@)", "commit"})) == wanted);
  }
}

TEST_CASE("the statements of an SQL function are interrupted") {
  const std::string body = "update t set v = 0 where id = k; update t set v = 0 where id = 3 - k";
  CHECK(safety(both(routine("function f(k int) returns void language sql", body), {"select f(@)"})) == "safe 40P01");
}

TEST_CASE("the rows of a locking read, and of a delete, are interrupted") {
  const std::string update = "update t set v = v + 1 where id = @";
  const auto locking = [&](const std::string& order) {
    return both(counters, {"begin", "select id from t order by " + order + " for update", update, "commit"});
  };
  CHECK(safety(locking("id = @")) == "safe 40P01");
  CHECK(safety(locking("id")) == "safe");

  const std::string deletes =
      "with first as (delete from t where id = @ returning id) delete from t using first where t.id = 3 - first.id";
  CHECK(mentions(safety(both(counters, {deletes})), "40P01"));
}

TEST_CASE("interleaved numbers from one sequence raise no alarm") {
  const std::string yaml =
      both("create table log (id serial primary key, who int);", {"insert into log (who) values (@), (@ + 2)"});
  CHECK(safety(yaml) == "safe");
}

TEST_CASE("an abort that a serial order has too is no race") {
  const std::string setup = "create table u (id int primary key);";
  CHECK(safety(both(setup, {"insert into u values (1)"})) == "safe");
  CHECK(safety(both(setup, {"select count(*) from u\ninto: n", "insert into u values (1)\nif: ${n} = 0"})) ==
        "safe 23505");
}

TEST_CASE("a request that a function shows to have changed nothing is left out") {
  const std::string swap =
      "with u as (update t set v = old + 1 where id = 1 and v = old returning 1) select count(*) from u";
  const std::string setup = routine("function swap(old int) returns bigint language sql", swap);
  CHECK(safety(both(setup, {"select v from t where id = 1\ninto: n", "select swap(${n})"})) == "safe");

  const std::string blind =
      routine("function put(n int) returns void language sql", "update t set v = n + 1 where id = 1");
  CHECK(safety(both(blind, {"select v from t where id = 1\ninto: n", "select put(${n})"})) == "unsafe");
}

TEST_CASE("a retry ends with both updates made, and is interrupted too") {
  const std::vector<std::string> steps{"begin", "select v from t where id = 1\ninto: n",
                                       "update t set v = ${n} + 1 where id = 1", "commit"};
  const std::string lost = "occurs_if: (select v from t where id = 1) <> 12\n";

  CHECK(safety(both(counters, steps, lost), "repeatable-read") == "unsafe 40001");
  CHECK(safety(both(counters, steps, lost + "retry: 1"), "repeatable-read") == "safe 40001");
}

TEST_CASE("nothing is safe that was not tested") {
  CHECK(mentions(safety(both(counters, {"update t set v = 0 where id = 7"})),
                 "steps 1 and 2 changed no row in any order"));
  CHECK(mentions(
      safety(both(routine("function f() returns void language sql", "delete from t where id = 7"), {"select f()"})),
      "no order changed any table"));
  CHECK(mentions(safety(both(counters, {"update t set v = v + 1 where id = 1 and pg_try_advisory_xact_lock(@)"})),
                 "tries for a lock"));

  const std::string yaml = both(counters, {"update t set v = v + 1"});
  CHECK(safety(yaml) == "safe");
  CHECK(mentions(explore_all(yaml, "read-committed", {20'000, 1, true}).reason, "--whole-steps"));
  CHECK(mentions(explore_all(yaml, "read-committed", {5, 1}).reason, "--max-orders"));
}

TEST_CASE("steps with nothing to interrupt take no further runs") {
  const std::string yaml =
      both(counters, {"begin", "select v from t where id = 3 - @", "update t set v = 0 where id = @", "commit"});
  for (const Strategy& strategy : all_strategies()) {
    CAPTURE(strategy.name);
    const Result result = explore_all(yaml, strategy.name, {20'000, 1, true});
    CHECK(result.safe.has_value());
    CHECK(result.coverage.gaps.empty());
  }
}

TEST_CASE("a note that only some orders give survives the exploration") {
  const std::string yaml =
      "setup: create table u (id int primary key check (id > 0))\nsteps:\n"
      "  - a: insert into u values (1)\n  - b: select count(*) from u\n    into: n\n"
      "  - b: insert into u values (0)\n    if: ${n} = 0";
  CHECK(probe(yaml, "read-committed").notes.empty());

  const Result result = explore_all(yaml, "read-committed");
  REQUIRE(result.notes.size() == 1);
  CHECK(mentions(result.notes[0], "even when its session runs alone"));
  CHECK_FALSE(result.safe.has_value());
}

TEST_CASE("another session can end a prepared transaction, and a writer waits for it meanwhile") {
  const std::string yaml = std::string("setup: ") + counters + R"(
steps:
  - a: begin; update t set v = v + 1 where id = 1; prepare transaction 'x'
  - b: update t set v = v * 2 where id = 1
  - coordinator: commit prepared 'x'
)";
  const Result result = probe(yaml, "read-committed");
  CHECK(result.steps.at(3).waited);
  CHECK(rows_text(result.final.at(0).rows) == "(1, 22) (2, 20)");
  CHECK(safety(yaml) == "safe");
}

TEST_CASE("a routine is seen however it is called") {
  const std::string setup =
      "create table t (id int primary key, v int); insert into t values (1, 1), (2, 1); "
      "create function other(t) returns int language sql stable as 'select v from t where id = 3 - $1.id'; "
      "create function part(int, int) returns int language sql stable as 'select v from t where id = 3 - $2'; "
      "create aggregate others(int) (sfunc = part, stype = int);";

  for (const std::string read :
       {"select t.other from t where id = @", "select (t).other from t where id = @", "select others(@)"}) {
    const Result result = explore_all(in_turns(setup, {read, "update t set v = 2 where id = @"}), "read-committed");
    CHECK_MESSAGE(result.orders.value_or(OrderCounts()).occurred == 18, read);
  }
}

}  // namespace
}  // namespace isoprobe
