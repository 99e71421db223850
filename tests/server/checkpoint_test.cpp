#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "runner/explore/fuzz/random_set.hpp"
#include "tests/server/probing.hpp"
#include "tests/server/whole_search.hpp"

namespace isoprobe {
namespace {

/// `bin` and `tag` are large, the latter with no key. `shelf` fills several pages, and the rest are tiny.
constexpr const char* depot = R"(setup: |
  create table shelf (id serial primary key, n int, filler char(500) default '');
  create table bin (id serial primary key, shelf int references shelf on delete cascade, filler char(1500) default '');
  create table tag (word text, open boolean, filler char(1500) default '');
  create table note (shelf int references shelf on delete set null, twice int generated always as (shelf * 2) stored);
  create table moves (n int);
  create table event (day int) partition by list (day);
  create table first_day partition of event for values in (1);
  create table other_days partition of event default;
  insert into shelf (n) select i from generate_series(1, 40) i;
  insert into bin (shelf) select 1 + i % 40 from generate_series(1, 100) i;
  insert into tag (word, open) select nullif(i % 4, 0), i % 2 = 0 from generate_series(1, 100) i;
  insert into moves values (0);
  create function count_move() returns trigger language plpgsql as
    'begin update moves set n = n + 1; return null; end';
  create trigger count_move after insert or delete on bin for each row execute function count_move();
  create trigger count_note after insert on note for each row execute function count_move();
steps:
  - A: select 1
)";

/// # is one of three keys. Some of these fail.
constexpr std::array depot_changes = {
    "update shelf set n = n + 100 where id = #",
    "insert into shelf (n) values (#)",
    "delete from shelf where id = #",
    "insert into bin (shelf) values (#), (#)",
    "update bin set shelf = 9 where id = #",
    "delete from bin where id = #",
    "update tag set open = not open where word = '#'",
    "delete from tag where word is null",
    "insert into note values (#)",
    "insert into event values (#)",
    "update event set day = 3 - day",
    "truncate bin",
    "truncate note",
    "begin; delete from shelf; select nextval('bin_id_seq'); rollback",
};

constexpr std::array schema_changes = {"alter table shelf drop column n", "drop trigger count_move on bin",
                                       "create table extra as select 1", "drop table note"};

/// Large tables are sorted, since a row that is put back moves. The others must keep their order too.
constexpr const char* whole_depot =
    "select id, shelf from bin order by 1; select word, open from tag order by 1, 2; select * from shelf; "
    "table note; table moves; table event; select last_value, is_called from bin_id_seq; "
    "select last_value, is_called from shelf_id_seq; select to_regclass('extra'); "
    "select count(*) from pg_trigger where tgname like 'count%' and tgenabled = 'O'";

std::vector<Row> ask(Workspace& workspace, const std::string& sql) {
  Sessions& sessions = workspace.sessions();
  sessions.send(0, sql);
  REQUIRE(sessions.wait(only(0), std::chrono::minutes(1)));

  std::vector<Row> rows;
  for (const Reply& reply : sessions.take(0)) rows.insert(rows.end(), reply.rows.begin(), reply.rows.end());
  return rows;
}

/// Goes back and forth between checkpoints, with random changes in between.
void wander(Workspace& workspace, const Fixture& fixture, Random& random) {
  Setup& setup = workspace.setup();
  setup.load(fixture);
  setup.reset(Reset::fresh, std::nullopt);
  const std::vector<Row> fresh = ask(workspace, whole_depot);
  std::vector<std::pair<Checkpoint, std::vector<Row>>> states{{setup.take_checkpoint(), fresh}};

  for (int round = 0; round < 12; ++round) {
    std::string sql;
    for (int change = 0; change < 3; ++change) {
      sql = depot_changes.at(random.below(depot_changes.size()));
      std::replace(sql.begin(), sql.end(), '#', static_cast<char>('1' + random.below(3)));
      ask(workspace, sql);
    }
    INFO("round ", round, ", after ", sql);
    states.emplace_back(setup.take_checkpoint(), ask(workspace, whole_depot));
    if (fixture.any_step(may_change_schema)) ask(workspace, schema_changes.at(random.below(schema_changes.size())));

    const auto& [checkpoint, rows] = states.at(random.below(states.size()));
    setup.return_to(checkpoint);
    REQUIRE(ask(workspace, whole_depot) == rows);
  }

  setup.reset(Reset::restored, std::nullopt);
  CHECK(ask(workspace, whole_depot) == fresh);
}

TEST_CASE("checkpoints: returning to any of them gives what a fresh load and the changes before it gave") {
  for (std::uint64_t number = 0; number < setting("ISOPROBE_RANDOM_SETS", 4); ++number) {
    INFO("set ", number);
    Random random(setting("ISOPROBE_SEED", 1), number);
    Fixture fixture = parse(depot).fixture;
    fixture.has_unknown_steps = true;
    if (number % 4 == 3) fixture.kinds.insert(StatementKind::definition);

    with_worker([&](Worker& worker) {
      Workspace& workspace = worker.take_workspace();
      wander(workspace, fixture, random);
      workspace.release_server();
    });
  }
}

}  // namespace
}  // namespace isoprobe
