#include "drivers/postgres/connection/conninfo.hpp"
#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/effects/guards.hpp"
#include "tests/reading.hpp"

namespace isoprobe::postgres {
namespace {

using Values = std::vector<std::string>;

Values pinned(const std::string& sql, const std::string& column) {
  auto pins = dialect().analyse(sql).accesses.at(0).pinned;
  return pins[column];
}

TEST_CASE("only constants pin a column") {
  CHECK(pinned("select * from t where id = 1 and v > 2", "id") == Values{"1"});
  CHECK(pinned("select * from t x where 0 = x.id", "id") == Values{"0"});
  CHECK(pinned("delete from t where id in (-3, 'it''s', 1.5)", "id") == Values{"(-3)", "'it''s'", "(1.5)"});
  CHECK(pinned("update t set v = 1 where (a, b) = (1, '2'::int + 1)", "b") == Values{"('2'::\"int4\" + 1)"});
  for (const char* filter : {"id = 1 or v = 2", "not id = 1", "id = v", "id = random()", "id not in (1)", "id >= 1",
                             "other.id = 1", "id = (select 1)"}) {
    CHECK(pinned(std::string("select * from t where ") + filter, "id").empty());
  }
}

TEST_CASE("a write inside a query makes it a write") {
  CHECK(dialect().analyse("with gone as (delete from t returning *) select count(*) from gone").kind ==
        StatementKind::write);
  CHECK(dialect().analyse("select 1 into copy_of").kind == StatementKind::definition);
}

TEST_CASE("a locking clause goes at the end of each chosen SELECT") {
  const std::string sql = "insert into t select a from u where b = (select c from v) on conflict do nothing";
  CHECK(dialect().lock_reads(sql, unlocked_selects(sql), LockMode::share) ==
        "insert into t select a from u where b = (select c from v for share) for share on conflict do nothing");
  CHECK(unlocked_selects("select 1, (select a from t for update)").empty());
}

TEST_CASE("statements are split where the server would split them") {
  CHECK(dialect().split("select ';'; select $$;$$; -- ;\n select 1_000, 0xFF; select U&'a;''b';").size() == 4);
  CHECK(dialect()
            .split("create function f() returns int begin atomic select case when true then 1 end; end; select 2")
            .size() == 2);
}

TEST_CASE("a dump loses its psql lines, and keeps its data") {
  const Script script = dialect().read_script(
      "\\restrict abc\nSET transaction_timeout = 0;\nCREATE TABLE t (v text);\nALTER TABLE t OWNER TO app;\n"
      "CREATE FUNCTION f() RETURNS text AS $$\n\\not a command\nCOPY t FROM stdin;\n$$ LANGUAGE sql;\n"
      "COPY t (v) FROM stdin;\nit's; \\N\n\\.\nGRANT ALL ON t TO app;\n\\unrestrict abc\n",
      true);
  REQUIRE(script.statements.size() == 6);
  CHECK_FALSE(script.error);
  CHECK(script.statements[0].need == ScriptStatement::Need::if_possible);
  CHECK(script.statements[2].need == ScriptStatement::Need::for_roles);
  CHECK(script.statements[4].input == "it's; \\N\n");
  CHECK(dialect().read_script("\\i other.sql\n", true).error.value_or(ScriptError()).message ==
        "\\i is a psql command, not SQL");
  CHECK(dialect().read_script("copy t from stdin;\n1\n", true).error.has_value());
}

TEST_CASE("a level is lifted out of a statement") {
  CHECK(dialect().lift_level("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY") ==
        std::pair(std::optional(Level::repeatable_read), std::string("BEGIN READ ONLY")));
  CHECK(dialect().lift_level("set transaction isolation level serializable").second.empty());
  CHECK(dialect().lift_level("begin isolation level serializable read only deferrable") ==
        std::pair(std::optional(Level::serializable), std::string("begin read only deferrable")));
  CHECK_FALSE(dialect().lift_level("begin").first);
}

TEST_CASE("only errors that concurrency can cause are outcomes") {
  for (const char* code : {"40001", "40P01", "23505", "55P03", "P0001"})
    CHECK(SqlError{classify(code, false), "", "", ""}.is_outcome());
  for (const char* code : {"42P01", "42601", "22012", "0A000", "57014", "25P02"})
    CHECK_FALSE(SqlError{classify(code, false), "", "", ""}.is_outcome());
  CHECK(classify("22023", true) == ErrorKind::refusal);
}

TEST_CASE("SQL that would leave the scratch space is seen") {
  CHECK(reaches_outside_database("do $$ begin execute 'create role x'; end $$") == "create role");
  CHECK(reaches_outside_database("alter system set fsync = off") == "alter system");
  CHECK_FALSE(reaches_outside_database("alter table member drop role; select role from member"));
  CHECK(reaches_outside_schema("select nextval('public.s')", {"public"}) == "public.s");
  CHECK(reaches_outside_schema("delete from \"App\" . orders", {"App"}) == "App.orders");
  CHECK(reaches_outside_schema("set search_path = public", {}) == "search_path");
  CHECK_FALSE(reaches_outside_schema("select t.id, pg_catalog.now() from t", {"public"}));
}

TEST_CASE("a bad connection string is refused without being quoted") {
  for (const char* dsn :
       {"postgres://u:s3cret@more@h/db", "postgres://u:s3cret/x@h/db", "postgresql://u:s3cret@h/db?nonsense=1",
        "mysql://u:s3cret@h/db", "password=s3cret more", "postgres://u:s3cret%zz@h", "u:s3cret@h"}) {
    const std::string message = refusal_of([&] { static_cast<void>(Conninfo::parse(dsn)); });
    CHECK(message.starts_with("--dsn: "));
    CHECK_FALSE(mentions(message, "s3cret"));
  }
}

}  // namespace
}  // namespace isoprobe::postgres
