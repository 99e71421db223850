#include "tests/server/whole_search.hpp"

#include <algorithm>

#include "runner/explore/fuzz/random_set.hpp"
#include "runner/explore/search/class_search.hpp"
#include "runner/judge/presentation.hpp"
#include "tests/server/probing.hpp"

namespace isoprobe {

std::uint64_t setting(const char* name, std::uint64_t otherwise) {
  const char* text = std::getenv(name);
  return text == nullptr ? otherwise : std::stoull(text);
}

std::string random_yaml(std::uint64_t seed, std::uint64_t number, std::size_t sessions, std::size_t statements) {
  TransactionSet set = random_set(postgres::dialect().fuzz_vocabulary(), seed, number);
  set.members.resize(std::min(set.members.size(), sessions));
  for (auto& member : set.members) member.statements.resize(std::min(member.statements.size(), statements));
  return set.draft(postgres::dialect()).yaml();
}

std::string visible_result(const Scenario& scenario, const History& run) {
  const Catalog no_catalog;
  const Observer observer(scenario, no_catalog);
  std::string text;
  for (std::size_t step = 0; step < run.steps.size(); ++step) {
    text += relation_text(observer.of_step(run, step), 99) + "|";
  }
  for (TableRows table : run.final) {
    // Nothing sees the ids of this one, so their order is left to chance.
    for (Row& row : table.rows) {
      if (table.name == "log") row.front().reset();
    }
    std::sort(table.rows.begin(), table.rows.end());
    text += rows_text(table.rows) + "|";
  }
  return text;
}

namespace {

void run_trial(Judge& judge, const Strategy& strategy, Trial& trial, WholeSearch& found) {
  RunDirections directions{strategy, trial.schedule.order, Reset::restored, trial.schedule.pauses, true};
  directions.trace = &trial.trace;
  directions.asks_if_needless = false;
  const Judgement run = judge.judge(directions);

  found.occurred = found.occurred || run.occurred == true;
  found.causes.merge(judge.race_aborts(run.history));
  if (!run.aborted()) found.results_without_abort.insert(visible_result(judge.scenario(), run.history));
}

}  // namespace

WholeSearch search_wholly(const std::string& yaml, const Strategy& strategy, const WholeSearchOptions& options) {
  const Scenario scenario = parse(yaml);
  WholeSearch found;
  with_worker([&](Worker& worker) {
    worker.with(scenario, [&](Judge& judge) {
      Prediction prediction = ScenarioWorkload(judge).predict(strategy, {});
      if (!options.reduces) prediction.drop_reduction();
      prediction.pauses = PauseRules(judge.runner(), strategy, options.places);
      ClassSearch search(prediction, strategy, {.interrupts = true, .budget = 1'000'000});

      for (std::vector<Trial> batch = search.next_batch(); !batch.empty(); batch = search.next_batch()) {
        found.too_large = search.runs() > options.most_runs;
        if (found.too_large) return;

        for (Trial& trial : batch) {
          run_trial(judge, strategy, trial, found);
          search.add(std::move(trial));
        }
      }

      const auto was_reached = [](const OrderClass& known) { return known.is_simplest; };
      found.classes =
          static_cast<std::size_t>(std::count_if(search.classes().begin(), search.classes().end(), was_reached));
      found.diverged = search.has_diverged();
      found.refuted = search.is_refuted();
    });
  });
  return found;
}

}  // namespace isoprobe
