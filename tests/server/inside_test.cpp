#include <fmt/format.h>

#include "runner/batch/stress.hpp"
#include "runner/explore/fuzz/random_set.hpp"
#include "runner/judge/presentation.hpp"
#include "runner/scenario/discovery.hpp"
#include "tests/server/probing.hpp"
#include "tests/server/whole_search.hpp"

namespace isoprobe {
namespace {

std::string random_yaml(std::uint64_t seed, std::uint64_t number, std::size_t sessions, std::size_t statements) {
  TransactionSet set = random_set(postgres::dialect().fuzz_vocabulary(), seed, number);
  set.members.resize(std::min(set.members.size(), sessions));
  for (auto& member : set.members) member.statements.resize(std::min(member.statements.size(), statements));
  return set.draft(postgres::dialect()).yaml();
}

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

TEST_CASE("real clients meet no anomaly and no race abort that explore has missed") {
  constexpr std::uint64_t small_sets = 30;
  const std::uint64_t sets = setting("ISOPROBE_RANDOM_SETS", small_sets);
  const std::array strategies{"read-committed", "repeatable-read", "serializable", "advisory-lock", "for-share"};

  std::size_t with_race = 0;
  for (std::uint64_t number = 0; number < sets; ++number) {
    const std::string strategy = strategies.at(number % strategies.size());
    const bool has_three_sessions = number >= small_sets && number % 3 == 0;
    const std::string yaml = random_yaml(11, number, has_three_sessions ? 3 : 2, 2);
    INFO(strategy, "\n", yaml);

    Result stressed;
    const Scenario scenario = parse(yaml);
    with_worker([&](Worker& worker) {
      worker.with(scenario, [&](Judge& judge) {
        stress(
            judge, *find_strategy(strategy), setting("ISOPROBE_ROUNDS", 60), [] {}, stressed);
      });
    });
    if (stressed.verdict == Verdict::prevented && stressed.race_aborts.empty()) continue;

    ++with_race;
    const Result explored = explore_all(yaml, strategy, {4'000, 1});
    if (stressed.verdict == Verdict::occurred) CHECK(explored.verdict == Verdict::occurred);
    for (const auto& entry : stressed.race_aborts) {
      // No pause gets between the locks that a transaction gives up as it ends; see docs/safety.md.
      const bool may_be_out_of_reach = entry.first == "restart" && !explored.race_aborts.empty();
      CHECK_MESSAGE((may_be_out_of_reach || explored.race_aborts.contains(entry.first)), entry.first);
    }
  }
  MESSAGE(with_race, " of ", sets, " sets raced");
  CHECK(with_race > 0);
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
