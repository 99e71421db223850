#include <doctest/doctest.h>
#include <fmt/format.h>

#include <cstdlib>

#include "drivers/mysql/server.hpp"
#include "drivers/mysql/sql/dialect.hpp"
#include "runner/batch/stress.hpp"
#include "runner/explore/exploration.hpp"
#include "runner/explore/fuzz/random_set.hpp"
#include "runner/explore/search/orders.hpp"
#include "runner/scenario/reader.hpp"

namespace isoprobe {
namespace {

WorkerPool& mariadb_workers() {
  static const ServerOptions options;
  static const std::unique_ptr<Server> server = mysql::Address::of_installed_mariadb(false).open(options);
  static WorkerPool instance(*server, mysql::dialect(), options, 1);
  return instance;
}

std::uint64_t mariadb_sets(std::uint64_t usually) {
  const char* wanted = std::getenv("ISOPROBE_RANDOM_SETS");
  return wanted == nullptr ? usually : std::stoull(wanted);
}

/// Two sessions, for three can race inside the server.
Draft two_random_sessions(std::uint64_t number) {
  TransactionSet set = random_set(mysql::dialect().fuzz_vocabulary(), 7, number);
  set.members.resize(2);
  return set.draft(mysql::dialect());
}

const Strategy& level_for(std::uint64_t number) { return plain_strategy(static_cast<Level>(number % 4)); }

std::string all_that_shows(const History& run) {
  std::string text;
  for (const StepRecord& step : run.steps) {
    const Reply reply = step.reply() == nullptr ? Reply() : *step.reply();
    text += fmt::format("{} {} {} {}\n", step.waited, reply.tag, rows_text(reply.rows),
                        reply.error.value_or(SqlError()).code);
  }
  for (const TableRows& table : run.final) text += rows_text(table.rows) + "\n";
  return text;
}

TEST_CASE("MariaDB: a run on refilled tables goes as on a fresh setup, waits included") {
  for (std::uint64_t number = 0; number < mariadb_sets(40); ++number) {
    Draft draft = two_random_sessions(number);
    draft.setup += "create table log (id int auto_increment primary key, item int) auto_increment = 5;\n";
    draft.setup += "create trigger logs after insert on item for each row insert into log (item) values (new.id);\n";
    const Scenario scenario = read_scenario(Source("random.yaml", draft.yaml()), mysql::dialect());
    const Orders orders(scenario);
    Random random(7, number);

    std::vector<std::string> restored;
    std::vector<std::string> fresh;
    mariadb_workers().run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
      worker.with(scenario, [&](Judge& judge) {
        for (int i = 0; i < 4; ++i) {
          const Order order = orders.at(random.below(orders.count().value_or(1)));
          restored.push_back(all_that_shows(judge.runner().run({level_for(number), order, Reset::restored})));
          fresh.push_back(all_that_shows(judge.runner().run({level_for(number), order, Reset::fresh})));
        }
      });
      return true;
    });
    mariadb_workers().unload();

    INFO(draft.yaml());
    REQUIRE_MESSAGE(!mariadb_workers().fault(), mariadb_workers().fault().value_or(""));
    CHECK(restored == fresh);
  }
}

TEST_CASE("MariaDB: real clients meet no anomaly where explore says safe") {
  std::uint64_t safe = 0;
  for (std::uint64_t number = 0; number < mariadb_sets(24); ++number) {
    const std::string yaml = two_random_sessions(number).yaml();
    const std::vector<Scenario> scenarios{read_scenario(Source("random.yaml", yaml), mysql::dialect())};
    const std::vector<const Strategy*> strategies{&level_for(number)};
    const Grid grid{scenarios, strategies};
    const auto no_progress = [](std::uint64_t, std::uint64_t) {};

    if (explore_cells(mariadb_workers(), grid, Shard(), {300}, no_progress).front().safe == true) {
      ++safe;
      const Result stressed = stress_cells(mariadb_workers(), grid, Shard(), 40, no_progress).front();
      CHECK_MESSAGE(stressed.verdict == Verdict::prevented, yaml);
    }
    mariadb_workers().unload();
  }
  CHECK(safe > 0);
}

}  // namespace
}  // namespace isoprobe
