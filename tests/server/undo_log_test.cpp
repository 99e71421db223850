#include <fmt/format.h>

#include <array>

#include "runner/explore/fuzz/random_set.hpp"
#include "tests/server/every_order.hpp"
#include "tests/server/probing.hpp"
#include "tests/server/whole_search.hpp"

namespace isoprobe {
namespace {

/// The filler makes `crate` and `part` large with few rows. `tally` is small, and a trigger writes it.
constexpr const char* warehouse = R"(setup: |
  create table crate (id serial primary key, n int, code int unique, filler char(1500) default '');
  create table part (crate int references crate on delete cascade, twice int generated always as (crate * 2) stored,
                     filler char(1500) default '');
  create table tally (n int);
  insert into crate (n, code) select i % 2, i from generate_series(1, 100) i;
  insert into part (crate) select 2 + i % 50 from generate_series(1, 100) i;
  insert into tally values (0);
  create function count_part() returns trigger language plpgsql as
    'begin update tally set n = n + 1; return null; end';
  create trigger count_part after insert on part for each row execute function count_part();
)";

/// # is one of three keys. Some of these go by the order of rows, and some fail.
constexpr std::array warehouse_statements = {
    "select n from crate where id = #\n    into: v",
    "select id from crate limit 1\n    into: v",
    "select id from crate where n = 1 limit 1 for update skip locked\n    into: v",
    "select count(*) from part where crate = #\n    into: v",
    "update crate set n = ${v} + 5 where id = #",
    "update crate set n = n + 1 where id in (1, 2)",
    "update crate set code = 200 where id = #",
    "update crate set n = n where id = #",
    "insert into crate (n, code) values (${v}, 20#) on conflict do nothing",
    "insert into part (crate) values (#)",
    "delete from crate where id = #",
    "delete from part where crate = #",
    "truncate part",
};

std::string warehouse_yaml(std::uint64_t number) {
  Random random(setting("ISOPROBE_SEED", 1), number);
  std::string yaml = std::string(warehouse) + "steps:\n";
  for (const char* session : {"A", "B"}) {
    yaml += fmt::format("  - {0}: begin; select 0\n    into: v\n", session);
    for (int step = 0; step < 2; ++step) {
      std::string sql = warehouse_statements.at(random.below(warehouse_statements.size()));
      std::replace(sql.begin(), sql.end(), '#', static_cast<char>('1' + random.below(3)));
      yaml += fmt::format("  - {}: {}\n", session, sql);
    }
    yaml += fmt::format("  - {}: {}\n", session, random.below(6) == 0 ? "rollback" : "commit");
  }
  return yaml;
}

std::string counts_of(const Result& result) {
  const OrderCounts orders = result.orders.value_or(OrderCounts());
  std::string text = fmt::format("{}: {} orders, {} occur, {} wait, {} abort, {} errors", name_of(result.verdict),
                                 orders.judged, orders.occurred, orders.waited, orders.aborted, orders.errors);
  for (const auto& [cause, runs] : result.race_aborts) text += fmt::format(", {} in {}", cause, runs);
  return text;
}

TEST_CASE("undo log: every count is that of a search which loads and reads large tables whole") {
  constexpr std::array levels = {"read-committed", "repeatable-read", "serializable"};
  const ExploreOptions options{.max_orders = 20'000, .whole_steps = true};
  bool has_used_log = false;

  for (std::uint64_t number = 0; number < setting("ISOPROBE_RANDOM_SETS", 12); ++number) {
    const std::string yaml = warehouse_yaml(number);
    const char* level = levels.at(number % levels.size());
    INFO(level, "\n", yaml);

    Scenario scenario = parse(yaml);
    const Result logged = explore_all(scenario, level, options);
    scenario.fixture.needs_whole_tables = true;
    CHECK(counts_of(logged) == counts_of(explore_all(scenario, level, options)));

    const auto is_partial = [](const FinalTable& table) { return table.partial; };
    has_used_log = has_used_log || std::any_of(logged.final.begin(), logged.final.end(), is_partial);
  }
  CHECK(has_used_log);
}

TEST_CASE("undo log: each run starts with the rows and sequences of the setup") {
  const std::string untouched =
      "select (select (count(*), sum(n), sum(code)) = (100, 50, 5050) from crate) and "
      "(select (count(*), sum(twice)) = (100, 5300) from part) and (table tally) = 0 and nextval('crate_id_seq') = 101";

  for (const char* change :
       {"update crate set code = -code", "delete from crate where id < 9", "truncate crate cascade",
        "insert into part (crate) values (1), (1)", "insert into crate (n) values (1)",
        "update crate set n = 7 where id = 1; update crate set n = 8 where id = 1; delete from crate where id = 1",
        "begin; savepoint s; delete from part; rollback to s; update part set crate = 1 where crate = 2; commit",
        "alter table crate drop column code"}) {
    INFO(change);
    const std::string yaml =
        fmt::format("{}steps:\n  - A: {}\n    into: right\n  - A: {}\n  - B: select 1\noccurs_if: not ${{right}}\n",
                    warehouse, untouched, change);
    CHECK(judge_every_order(yaml, "read-committed").all_prevented());
  }
}

}  // namespace
}  // namespace isoprobe
