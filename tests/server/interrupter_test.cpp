#include <doctest/doctest.h>
#include <fmt/format.h>

#include <chrono>
#include <cstdlib>
#include <map>

#include "drivers/postgres/server.hpp"
#include "drivers/postgres/sql/dialect.hpp"

namespace isoprobe {
namespace {

using namespace std::chrono_literals;
using Texts = std::vector<std::string>;

/// A throwaway cluster, from the binaries in ISOPROBE_TEST_PG_BIN if that is set.
Server& interrupted_server() {
  static const ServerOptions options;
  static const char* const binaries = std::getenv("ISOPROBE_TEST_PG_BIN");
  static const auto server = (binaries ? postgres::Address::of_binaries(binaries) : postgres::Address()).open(options);
  return *server;
}

Workspace& interrupted_workspace() {
  static const auto workspaces = interrupted_server().open_workspaces(1, 1);
  return *workspaces.at(0);
}

/// Session 0 is watched, and session 1 gets in. The table t has the rows 1 to 3.
struct Stage {
  Workspace& workspace = interrupted_workspace();
  Interrupter& interrupter = *workspace.interrupter();

  explicit Stage(const std::string& setup = "") {
    const std::string table =
        "create table t (id int primary key, n int); insert into t values (1, 0), (2, 0), (3, 0);";
    Fixture fixture;
    fixture.setup = postgres::dialect().read_script(table + setup, false).statements;
    fixture.statements = {"update t set n = 0"};
    fixture.sessions = 2;
    workspace.setup().load(fixture);
    reset();
  }

  void reset(Reset how = Reset::restored) {
    workspace.setup().reset(how, Level::read_committed);
    interrupter.install();
  }

  /// Waits until the session has paused or finished. Then gives "paused", the rows, or the error.
  std::string settle(std::size_t session = 0) {
    Sessions& sessions = workspace.sessions();
    const auto deadline = Clock::now() + 20s;
    while (!sessions.wait(only(session), 1ms)) {
      static_cast<void>(sessions.blockers(only(session)));
      if (has(sessions.paused(), session)) return "paused";
      if (Clock::now() > deadline) return "stuck";
    }

    const Reply reply = sessions.take(session).back();
    if (reply.error) return reply.error->message;
    Texts cells;
    for (const Row& row : reply.rows) {
      for (const Value& cell : row) cells.push_back(cell.value_or("null"));
    }
    return reply.columns.empty() ? reply.tag : fmt::format("{}", fmt::join(cells, " "));
  }

  std::string run(std::size_t session, const std::string& sql) {
    workspace.sessions().send(session, sql);
    return settle(session);
  }

  std::string watch(const std::string& sql, const Texts& stops = {}) {
    std::vector<PausePoint> places;
    for (const std::string& stop : stops) places.push_back(PausePoint::parse(stop).value_or(PausePoint{}));
    REQUIRE(run(0, interrupter.arm(0, places)) == "SET");
    return run(0, interrupter.instrument(sql));
  }

  std::string resume() {
    interrupter.resume(0);
    return settle();
  }

  /// The pause points since the last call, as if the statement had begun there.
  std::string passed() {
    std::map<PauseSite, std::size_t> passes;
    Texts texts;
    for (const PauseSite& site : interrupter.take_passed(0)) texts.push_back(PausePoint{site, ++passes[site]}.text());
    return fmt::format("{}", fmt::join(texts, "; "));
  }

  std::string free_rows() { return run(1, "select id from t order by id for update skip locked"); }
  std::string unreached(const std::string& sql) {
    return fmt::format("{}", fmt::join(interrupter.inspect(sql).unreached, "; "));
  }
};

}  // namespace

TEST_CASE("interrupter: a write stops between its rows") {
  Stage stage;
  REQUIRE(stage.watch("update t set n = 1", {"after row 1 in t", "after row 2 in t"}) == "paused");
  CHECK(stage.passed() == "before the first row in t; after row 1 in t");
  CHECK(stage.free_rows() == "2 3");
  REQUIRE(stage.resume() == "paused");
  CHECK(stage.free_rows() == "3");
  CHECK(stage.resume() == "UPDATE 3");

  REQUIRE(stage.watch("delete from t", {"after locking row 2 in t"}) == "paused");
  CHECK(stage.passed() == "before the first row is locked; after locking row 1 in t; after locking row 2 in t");
  CHECK(stage.free_rows() == "3");
  CHECK(stage.resume() == "DELETE 3");
}

TEST_CASE("interrupter: an upsert passes once for each row") {
  Stage stage("insert into t select generate_series(4, 250), 0;");
  const std::string upsert = "insert into t select generate_series(1, 250), 1 on conflict (id) do update set n = 2";
  REQUIRE(stage.watch(upsert, {"after row 248 in t"}) == "paused");
  CHECK(stage.interrupter.take_passed(0).size() == 249);
  CHECK(stage.free_rows() == "249 250");
  CHECK(stage.resume() == "INSERT 0 250");
}

TEST_CASE("interrupter: a locking read stops before its first row and after each") {
  Stage stage;
  REQUIRE(stage.watch("select id, id from t order by 1 desc for update",
                      {"before the first row is locked", "after locking row 1"}) == "paused");
  CHECK(stage.free_rows() == "1 2 3");
  REQUIRE(stage.resume() == "paused");
  CHECK(stage.free_rows() == "1 2");
  CHECK(stage.resume() == "3 3 2 2 1 1");

  CHECK(stage.watch("update t set n = 1 where id in (select id from t order by id limit 2 for update skip locked)") ==
        "UPDATE 2");
  CHECK(stage.interrupter.take_passed(0).size() == 5);

  // Its check must not wait for a session's lock.
  REQUIRE(stage.run(0, "begin; lock table t") == "LOCK TABLE");
  CHECK(stage.watch("select n from t where id = 3 for share") == "0");
  CHECK(stage.passed() == "before the first row is locked; after locking row 1");
}

TEST_CASE("interrupter: a run leaves nothing for the next") {
  Stage stage;
  for (const Reset how : {Reset::restored, Reset::fresh, Reset::restored}) {
    REQUIRE(stage.watch("update t set n = 1", {"after row 1 in t"}) == "paused");
    stage.reset(how);
    CHECK(stage.run(0, "update t set n = 1") == "UPDATE 3");
    CHECK(stage.passed().empty());
    CHECK(stage.run(1, "select count(*) from pg_locks where locktype = 'advisory' and objsubid = 2") == "0");
  }

  REQUIRE(stage.watch("update t set n = 1", {"after row 1 in t"}) == "paused");
  stage.workspace.recover();
  Stage again;
  REQUIRE(again.watch("update t set n = 1", {"after row 1 in t"}) == "paused");
  CHECK(again.resume() == "UPDATE 3");
}

TEST_CASE("interrupter: a function sees what was committed during its pause, and keeps FOUND and ROW_COUNT") {
  Stage stage(R"(create function f() returns text language plpgsql set search_path = pg_catalog as $$
    declare a int := (select n from public.t where id = 1); b int; c int;
    begin
      perform 1 from public.t where id > 1 for share;
      if random() >= 0 and found then get diagnostics c = row_count; end if;
      <<l>> while (select b is null) loop b := n from public.t where id = 1; continue l; end loop;
      return concat_ws(',', a, b, c);
    end $$;)");
  REQUIRE(stage.run(0, "set lock_timeout = 1") == "SET");
  REQUIRE(stage.watch("select f()", {"in f, before line 6"}) == "paused");
  CHECK(stage.passed() ==
        "in f, before line 2; in f, before line 4; before the first row is locked; after locking row 1; "
        "after locking row 2; in f, before line 5; in f, before line 6");
  CHECK(stage.run(1, "update t set n = 7 where id = 1") == "UPDATE 1");
  CHECK(stage.resume() == "0,7,2");
  CHECK(stage.run(0, "show lock_timeout") == "1ms");
}

TEST_CASE("interrupter: a pause takes no transaction id, under any role") {
  Stage stage(R"(revoke all on schema public from public; create schema app; grant usage on schema app to public;
    create function app.f() returns bigint language sql as 'select count(*) from pg_class; select txid_current_if_assigned()';)");
  REQUIRE(stage.run(0, "begin read only; set local role pg_monitor") == "SET");
  REQUIRE(stage.watch("select app.f()", {"in f, before part 2 of line 1"}) == "paused");
  CHECK(stage.resume() == "null");
}

TEST_CASE("interrupter: a caught error does not make it miss a stop") {
  Stage stage;
  const std::string block = R"(do $$ begin for i in 1..4 loop
      begin insert into t values (i, 0); exception when unique_violation then null; end;
    end loop; end $$)";
  std::size_t passes = 0;
  std::size_t last_stop = 0;
  std::string state = stage.watch(block, {"in the DO block, before line 2, time 4"});
  for (; state == "paused"; state = stage.resume()) {
    for (const PauseSite& site : stage.interrupter.take_passed(0)) passes += site.kind == PauseSite::Kind::line ? 1 : 0;
    last_stop = passes;
  }
  CHECK(state == "DO");
  CHECK(last_stop == 4);
}

TEST_CASE("interrupter: a procedure stops around its commits") {
  if (interrupted_server().identity().version.major < 11) return;
  Stage stage(R"(create procedure p() language plpgsql as $$ begin
      update t set n = 1 where id = 1;
      commit;
      set transaction isolation level repeatable read;
      update t set n = n + 1 where id = 1;
    end $$;)");
  CHECK(stage.interrupter.inspect("call p()").needs_autocommit);
  CHECK(stage.interrupter.inspect("do $$ begin call p(); end $$").needs_autocommit);

  REQUIRE(stage.watch("call p()", {"in p, after line 3", "in p, before line 6"}) == "paused");
  CHECK(stage.run(1, "update t set n = n * 10 where id = 1 returning n") == "10");
  REQUIRE(stage.resume() == "paused");
  CHECK(stage.free_rows() == "2 3");
  CHECK(stage.resume() == "CALL");
  CHECK(stage.run(1, "select n from t where id = 1") == "11");
}

TEST_CASE("interrupter: partitions get pauses, and triggers fire as before") {
  Stage stage(R"(create table p (a int) partition by list (a); create table "P 'é$" partition of p for values in (1);
    create function bump() returns trigger language plpgsql as 'begin update t set n = n + 1 where id = 1; return old; end';
    create trigger bump before delete on "P 'é$" for each row execute procedure bump();
    create function ddl() returns event_trigger language plpgsql as 'begin update t set n = 100; end';
    create event trigger ddl on ddl_command_end execute procedure ddl();)");
  REQUIRE(stage.watch("insert into p values (1), (1)", {"after row 1 in \"P 'é$\""}) == "paused");
  CHECK(stage.resume() == "INSERT 0 2");
  CHECK(stage.watch("delete from p") == "DELETE 2");
  CHECK(stage.passed().starts_with("before the first row is locked; in bump, before line 1"));
  CHECK(stage.run(1, "select n from t where id = 1") == "2");
}

TEST_CASE("interrupter: it names what it cannot reach") {
  Stage stage(R"(create view v as select * from t for update;
    create function native() returns float8 language internal as 'drandom';
    create table u (a float8 default native());
    set check_function_bodies = off;
    create function broken() returns int language sql as 'select a from missing';
    create function outer_call() returns int language plpgsql stable as 'begin return broken(); end';)");
  CHECK(stage.unreached("select * from t, u for update").empty());
  CHECK(stage.unreached("select * from u").empty());
  CHECK(stage.unreached("insert into u default values") == "the function native, which is in C");
  CHECK(stage.unreached("select * from v") == "the rows that the view v locks");
  CHECK(stage.unreached("select outer_call()") == "the function broken, which the server refused with pauses in it");
  CHECK(stage.unreached("create index concurrently on t (n)") == "the stages of a statement that runs CONCURRENTLY");

  CHECK(stage.interrupter.inspect("vacuum t").needs_autocommit);
  CHECK(stage.interrupter.inspect("do $$ begin commit; end $$").needs_autocommit);
  CHECK_FALSE(stage.interrupter.inspect("do $$ begin delete from t; end $$").needs_autocommit);
  CHECK(stage.run(1, "select count(*) from t") == "3");

  if (interrupted_server().identity().version.major < 14) return;
  Stage atomic(
      "create function f() returns void language sql begin atomic delete from t; end; create function g() returns int "
      "return 1;");
  CHECK(atomic.unreached("select f(), g()") == "the function f, whose body is not a string (BEGIN ATOMIC or RETURN)");
}

TEST_CASE("a session that waits for the control connection is not paused unless it has a stop") {
  Stage stage;
  Evaluator& control = stage.workspace.evaluator();
  Sessions& sessions = stage.workspace.sessions();
  REQUIRE(control.holds("pg_try_advisory_lock(5)"));

  sessions.send(0, "select pg_advisory_xact_lock(5)");
  while (!control.holds("exists (select from pg_locks where not granted)")) REQUIRE(!sessions.wait(only(0), 1ms));
  static_cast<void>(sessions.blockers(only(0)));
  CHECK(sessions.paused() == 0);

  REQUIRE(control.holds("pg_advisory_unlock(5)"));
  CHECK(stage.settle().empty());
}

}  // namespace isoprobe
