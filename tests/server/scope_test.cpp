#include <fmt/format.h>

#include <array>
#include <random>

#include "tests/server/probing.hpp"

namespace isoprobe {
namespace {

/// Every way for a statement to get to a table that it does not name.
constexpr const char* winding_schema = R"(setup: |
  create table owner (id int primary key, n int default 0);
  create table pet (id serial primary key, owner int references owner on delete cascade, n int default 0);
  create table toy (pet int references pet on delete cascade);
  create table visit (owner int references owner);
  create table audit (id serial, what text);
  create table stock (id int primary key, n int);
  create table tally (n int);
  create table base (id int, n int);
  create table heir () inherits (base);
  create table lookup (id int primary key);
  create table stamped (id int);
  create table idle (id serial);
  create view shelf as select * from stock;
  create function note() returns trigger language plpgsql as 'begin insert into audit (what) values (tg_table_name); return null; end';
  create trigger note after delete on toy for each statement execute procedure note();
  create rule count as on update to stock do also update tally set n = n + 1;
  create function inner_bump() returns int language sql as 'update public.tally set n = n + 10 returning n';
  create function bump() returns int language sql as 'select inner_bump()';
  alter table stamped alter id set default bump();
  insert into owner values (1), (2), (3); insert into pet (owner) values (1), (2); insert into visit values (3);
  insert into stock values (1, 0); insert into tally values (0); insert into heir values (1, 0); insert into lookup values (1);
)";

constexpr std::array statements{"delete from owner where id = 1",
                                "update owner set n = n + 1",
                                "update shelf set n = n + (select count(*) from lookup)",
                                "select bump()",
                                "insert into stamped default values",
                                "update base set n = n + 1",
                                "insert into pet (owner) values (2) returning id",
                                "select nextval('idle_id_seq')",
                                "with gone as (delete from only visit returning *) select count(*) from gone",
                                "select n from tally"};

/// The changed tables of the written order, and the counts of all orders.
std::string all_that_shows(const std::string& yaml, const std::string& strategy) {
  const Result result = explore_all(yaml, strategy, {20'000, 1, true});
  std::string text = name_of(result.verdict) + result.reason;
  for (const FinalTable& table : result.final) {
    if (!table.unchanged) text += fmt::format("\n{} {}", table.name, rows_text(table.rows));
  }
  REQUIRE(result.orders);
  const OrderCounts counts = result.orders.value_or(OrderCounts{});
  return text + fmt::format("\n{} {} {} {}", counts.total, counts.occurred, counts.waited, counts.aborted);
}

TEST_CASE("attending only to what the steps reach gives what attending to everything does") {
  std::mt19937 random(12);
  for (std::size_t number = 0; number < statements.size(); ++number) {
    const char* other = statements.at(random() % statements.size());
    const std::string steps = fmt::format("steps:\n  - a: begin\n  - a: {}\n  - b: {}\n  - a: {}\n  - a: commit\n",
                                          statements.at(number), other, other);
    const std::string strategy = number % 2 == 0 ? "read-committed" : "serializable";
    INFO(strategy, "\n", steps);

    // Nobody can tell where dynamic SQL gets to, so naming this function puts everything in reach.
    const std::string anywhere =
        "  create function anywhere() returns bool language plpgsql as 'begin execute ''select''; return true; end';\n";
    const std::string unbounded = steps + "  - b: select 1\n    if: anywhere()\n";
    const std::string bounded = steps + "  - b: select 1\n";
    CHECK(all_that_shows(winding_schema + anywhere + bounded, strategy) ==
          all_that_shows(winding_schema + anywhere + unbounded, strategy));
  }
}

}  // namespace
}  // namespace isoprobe
