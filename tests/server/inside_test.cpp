#include <fmt/format.h>

#include "runner/judge/presentation.hpp"
#include "runner/scenario/discovery.hpp"
#include "tests/server/probing.hpp"
#include "tests/server/whole_search.hpp"

namespace isoprobe {
namespace {

TEST_CASE("with no reduction, each merge of the parts of the steps is run exactly once") {
  const std::string yaml =
      "setup: create table t (id int primary key); create table u (id int primary key)\n"
      "steps:\n  - a: insert into t values (1), (2)\n  - b: insert into u values (1), (2)";
  const Strategy& strategy = *find_strategy("read-committed");

  // Each step has four parts: up to its first row, each row, and the commit. 8 choose 4 is 70.
  CHECK(search_wholly(yaml, strategy, {.reduces = false}).classes == 70);
  CHECK(search_wholly(yaml, strategy, {.reduces = true}).classes == 1);
}

TEST_CASE("the places that the rules pass over show nothing new") {
  std::size_t with_rules = 0;
  std::size_t without = 0;
  std::size_t compared = 0;
  for (std::uint64_t number = 0; number < 27; ++number) {
    const Strategy& strategy = all_strategies()[number % all_strategies().size()];
    const std::string yaml = random_yaml(7, number, 2, number % 3 == 0 ? 2 : 1);
    INFO(strategy.name, "\n", yaml);

    const WholeSearch all = search_wholly(yaml, strategy, {.reduces = false, .places = PauseRules::Points::all});
    if (all.too_large) continue;

    const WholeSearch some = search_wholly(yaml, strategy, {.reduces = false});
    ++compared;
    CHECK_FALSE(all.diverged);
    CHECK(some.occurred == all.occurred);
    CHECK(some.causes == all.causes);
    CHECK(some.results_without_abort == all.results_without_abort);
    with_rules += some.classes;
    without += all.classes;
  }
  CHECK(compared >= 8);
  CHECK(with_rules < without);
}

TEST_CASE("the writes of rows that a queue's update has locked show nothing new") {
  const std::string setup = "create table job (id int primary key, who int); insert into job values (1), (2);";
  const std::string claim = "select id from job where who is null order by id limit 1 for update";
  for (const std::string& update :
       {"update job set who = 1 where id in (" + claim + " skip locked)",
        "update job set who = 1 where id = (" + claim + ")",
        "with next as (" + claim + " skip locked) update job set who = 1 from next where job.id = next.id"}) {
    const std::string yaml = fmt::format(
        "setup: {}\nsteps:\n  - a: {}\n  - b: update job set who = coalesce(who, 0) + 2 where id = 1", setup, update);
    INFO(yaml);
    CHECK(postgres::dialect().analyse(update).accesses.at(0).claimed_by == "id");

    const Strategy& strategy = *find_strategy("read-committed");
    const WholeSearch all =
        search_wholly(yaml, strategy, {.reduces = false, .places = PauseRules::Points::all, .most_runs = 1000});
    const WholeSearch some = search_wholly(yaml, strategy, {.reduces = false});
    REQUIRE_FALSE(all.too_large);
    CHECK(some.causes == all.causes);
    CHECK(some.results_without_abort == all.results_without_abort);
    CHECK(some.classes < all.classes);
  }
}

/// A run as text, without what depends on the clock or on other traffic.
std::string transcript_of(Judge& judge, const Strategy& strategy, bool with_pauses) {
  RunDirections directions{strategy, written_order(judge.scenario())};
  directions.notes_points = with_pauses;
  Result result;
  judge.report_steps(strategy, judge.judge(directions), result);

  std::string text = name_of(result.verdict);
  for (const StepResult& step : result.steps) {
    text += fmt::format("\n{} {} {} {}", step.number, step.status, fmt::join(step.waited_for, ","), step.error_code);
    for (const Sent& sent : step.sent)
      text += fmt::format(" [{} {} {} {}]", sent.sql, sent.waited, sent.tag, rows_text(sent.rows));
  }
  for (const FinalTable& table : result.final) text += fmt::format("\n{} {}", table.name, rows_text(table.rows));
  return text;
}

TEST_CASE("with every pause in place and open, the catalogue gives the same transcripts") {
  std::size_t compared = 0;
  for (const ScenarioFile& file : find_scenarios({}, ISOPROBE_SOURCE "/scenarios", "")) {
    const Source source = Source::read(file.path, 1U << 20U);
    if (read_engines(source) == std::vector<std::string>{"mysql"}) continue;

    const Scenario scenario = read_scenario(source, postgres::dialect());
    with_worker([&](Worker& worker) {
      worker.with(scenario, [&](Judge& judge) {
        // All without first, since pauses stay until the setup is run again.
        std::map<std::string, std::string> without;
        for (const bool with_pauses : {false, true}) {
          for (const Strategy& strategy : all_strategies()) {
            if (!strategy.is_default) continue;
            INFO(scenario.name, " under ", strategy.name);

            std::string transcript;
            try {
              transcript = transcript_of(judge, strategy, with_pauses);
            } catch (const NotApplicable& objection) {
              transcript = objection.what();
            }
            CHECK(without.emplace(strategy.name, transcript).first->second == transcript);
            ++compared;
          }
        }
      });
    });
  }
  CHECK(compared > 1'400);
}

}  // namespace
}  // namespace isoprobe
