#include <doctest/doctest.h>

#include "drivers/postgres/sql/effects/routines.hpp"
#include "drivers/postgres/sql/parse/analysis.hpp"
#include "drivers/postgres/sql/pauses/plpgsql_pauses.hpp"
#include "drivers/postgres/sql/pauses/statement_pauses.hpp"

namespace isoprobe::postgres {
namespace {

using Phrases = std::set<std::string>;

PauseContext test_context() { return {PauseCalls::stand_in(), {"nextval", "pay"}}; }

/// `text` with @ for a pause statement, P for a call, and [ ] around a wrapped read.
std::string abridged(std::string text) {
  const std::vector<std::pair<std::string, std::string>> short_forms{
      {"pg_catalog.pg_is_in_recovery()", "P"},
      {" if P then end if; ", "@"},
      {"* from (select * from (select", "["},
      {") isoprobe_locked offset 0) isoprobe_rows where not P and not (select P) ", " ]"}};
  for (const auto& [from, to] : short_forms) {
    for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from))
      text.replace(at, from.size(), to);
  }
  return text;
}

std::string paused_body(const std::string& body) {
  return abridged(pause_plpgsql_body(body, "f", test_context()).text);
}
std::string paused_step(const std::string& sql) { return abridged(pause_statement(sql, test_context()).text); }

}  // namespace

TEST_CASE("pauses: only statements that can touch the database get one") {
  CHECK(paused_body("begin x := 1; new.a[1] = abs(x); raise notice 'select'; delete from t; return x; end") ==
        "begin x := 1; new.a[1] = abs(x); raise notice 'select'; @delete from t; return x; end");
  CHECK(paused_body("begin x := nextval('s'); y := a from t; z := a is distinct from b; return pay(1); end") ==
        "begin @x := nextval('s'); @y := a from t; z := a is distinct from b; @return pay(1); end");
  CHECK(paused_body("#variable_conflict use_column\nbegin commit := 1; end") ==
        "#variable_conflict use_column\nbegin commit := 1; end");
}

TEST_CASE("pauses: branches, loops and handlers") {
  CHECK(paused_body("begin if a then null; elsif (select b) then null; else perform 1; end if; end") ==
        "begin if a then null;  elsif P then elsif (select b) then null; else @perform 1; end if; end");
  CHECK(paused_body("begin <<l>> for r in c loop exit l; end loop l; for i in 1..2 loop end loop; end") ==
        "begin @<<l>> for r in c loop exit l; end loop l; for i in 1..2 loop end loop; end");
  CHECK(paused_body("begin while pay(1) loop end loop; end") ==
        "begin loop@if pay(1) then else exit; end if; end loop; end");
  CHECK(paused_body("begin case when pay(1) then null; end case; exception when others then null; end") ==
        "begin case  when P then when pay(1) then null; end case; exception when others then@ null; end");
  CHECK(paused_body("declare a int := 1; b int := pay(a); begin end") ==
        "declare a int := 1;  isoprobe_20 boolean := P; b int := pay(a); begin end");
  CHECK(paused_body("begin commit; set transaction read only; end") ==
        "begin @commit;@commit; set transaction read only; @end");
}

TEST_CASE("pauses: a cut-off body keeps its text") {
  const std::string body =
      "<<a>> declare c cursor for select 1; begin while pay(1) loop case x when 1 then commit; end case; end loop; end";
  for (std::size_t size = 0; size < body.size(); ++size) CHECK(paused_body(body.substr(0, size)).size() >= size);
}

TEST_CASE("pauses: locking reads are wrapped where that keeps their meaning") {
  CHECK(paused_step("select a from t for update; -- x") == "select [ a from t for update ]; -- x");
  CHECK(paused_step("with d as (delete from u) select a from t for key share") ==
        "with d as (delete from u) select [ a from t for key share ]");
  CHECK(paused_step("delete from t where a in (select a from t for update limit 1)") ==
        "delete from t where a in (select [ a from t for update limit 1 ])");
  CHECK(paused_body("begin perform 1 from t for share; select a into x from t for update; end") ==
        "begin @perform [ 1 from t for share ]; @select a into x from t for update; end");

  for (const std::string sql :
       {"insert into u select '1' from t for update", "insert into u (a) (select '1' from t for update)",
        "select substring(a for 2) from t", "create policy p on t for update using (true)"}) {
    CHECK(paused_step(sql) == sql);
    CHECK(pause_statement(sql, test_context()).unreached.empty());
  }
  for (const std::string sql : {"(select a from t for update) limit 1", "table t for update",
                                "declare c cursor for select a from t for update"}) {
    CHECK(paused_step(sql) == sql);
    CHECK(pause_statement(sql, test_context()).unreached.size() == 1);
  }
}

TEST_CASE("pauses: SQL functions get them unless they only compute") {
  CHECK(pause_sql_body("select $1 + 1", "f", test_context()).text == "select $1 + 1");
  CHECK(abridged(pause_sql_body("delete from t; select 1", "f", test_context()).text) ==
        "select P; delete from t; select P; select 1");
}

TEST_CASE("pauses: what has none is named") {
  const auto unreached = [](const std::string& sql) { return pause_statement(sql, test_context()).unreached; };
  CHECK(unreached("do language plperl $$ 1 $$") == Phrases{"the DO block, which is in plperl"});
  CHECK(unreached("do E'begin\\nend'") == Phrases{"the DO block, which is not in dollar quotes"});
  CHECK(unreached("do $$ begin execute 'select ''' || x || ''' from t for update'; end $$") ==
        Phrases{"the rows that dynamic SQL locks in the DO block"});
  CHECK(unpaused_creations("create table if not exists s.t (a int)") == Phrases{"the table t, which a step creates"});
  CHECK(unpaused_creations("create temp table t (a int)").empty());
}

TEST_CASE("pauses: a statement that takes several table or advisory locks is recognised") {
  for (const char* sql : {"lock a, b", "truncate a cascade", "alter table a add foreign key (x) references b",
                          "select pg_advisory_lock(1), pg_advisory_xact_lock(2)", "select pg_advisory_lock(id) from t",
                          "begin if x then lock table a, b in share mode; end if; end"}) {
    CHECK_MESSAGE(may_take_several_locks(sql), sql);
  }
  for (const char* sql : {"lock a", "select lock, b from t", "select pg_advisory_xact_lock((select max(id) from t))",
                          "begin perform pg_advisory_xact_lock(1); perform pg_advisory_xact_lock(2); end"}) {
    CHECK_MESSAGE(!may_take_several_locks(sql), sql);
  }
}

TEST_CASE("pauses: a table's triggers are reached only by writes") {
  const std::vector<Reachable> all{{"f", {}, {}, {"f"}}, {"t", {}, {"f"}, {}}};
  CHECK(reach_from({"", {"select", "t"}, {}, {}}, all).unreached.empty());
  CHECK(reach_from({"", {"delete", "t"}, {}, {}}, all).unreached == Phrases{"f"});
}

}  // namespace isoprobe::postgres
