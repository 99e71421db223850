#include "runner/fix/prover.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "drivers/causes.hpp"
#include "runner/batch/stress.hpp"
#include "runner/explore/search/path_queue.hpp"

namespace isoprobe {
namespace {

/// All the orders of four sessions. Of more, the first so many are compared.
constexpr std::size_t most_compared_orders = 24;
/// The other levels and further fixes were not asked for, so they are not to take long.
std::uint64_t budget_of_extras(std::uint64_t max_orders) { return std::max<std::uint64_t>(max_orders / 20, 1); }

constexpr std::size_t most_counterexamples = 4;

/// Each step comes where it did, with the new steps of its session that lead up to it.
Order edited_order(const PatchedScenario& patched, const Order& original) {
  const Scenario& scenario = patched.scenario;
  Schedule schedule;
  std::vector<bool> listed(scenario.steps.size());
  for (const std::size_t old_step : original) {
    const std::optional<std::size_t> last = patched.new_steps[old_step];
    for (std::size_t step = 0; last && step <= *last; ++step) {
      if (listed[step] || scenario.steps[step].session != scenario.steps[*last].session) continue;
      listed[step] = true;
      schedule.order.push_back(step);
    }
  }
  complete_schedule(scenario, 0, schedule);
  return schedule.order;
}

Order original_order(const PatchedScenario& patched, const Order& edited) {
  Order order;
  for (const std::size_t step : edited) {
    const auto old_step = std::find(patched.new_steps.begin(), patched.new_steps.end(), step);
    if (old_step != patched.new_steps.end())
      order.push_back(static_cast<std::size_t>(old_step - patched.new_steps.begin()));
  }
  return order;
}

Proof::Outcome outcome_of_proof(const Result& result, Deadlocks deadlocks) {
  using Outcome = Proof::Outcome;
  if (result.verdict == Verdict::occurred) return Outcome::unsafe;
  if (result.verdict != Verdict::prevented) return Outcome::invalid;

  const auto is_fault = [](const auto& abort) { return kind_of_cause(abort.first) == CauseKind::fault; };
  const bool has_faults = std::any_of(result.race_aborts.begin(), result.race_aborts.end(), is_fault);
  if (!result.unretried_aborts().empty() || (has_faults && deadlocks == Deadlocks::refused)) return Outcome::aborts;
  return result.safe == true || result.preemptions ? Outcome::holds : Outcome::unproven;
}

const char* outcome_at_level(const Result& result) {
  if (result.verdict == Verdict::occurred) return "unsafe";
  if (result.safe != true && !result.preemptions) return "unproven";
  const std::set<std::string> unretried = result.unretried_aborts();
  if (unretried.empty()) return "holds";

  const auto is_retryable = [](const std::string& cause) { return kind_of_cause(cause) == CauseKind::retryable; };
  const bool only_needs_retry = std::all_of(unretried.begin(), unretried.end(), is_retryable);
  return only_needs_retry ? "needs-retry" : "aborts";
}

}  // namespace

Prover::Prover(WorkerPool& workers, const Scenario& original, const Strategy& strategy, std::uint64_t max_orders,
               std::optional<std::uint64_t> preemptions)
    : workers_(workers),
      strategy_(strategy),
      max_orders_(max_orders),
      preemptions_(preemptions),
      original_runs_(run_serially(original, &fails_serially_)) {}

Prover::SerialRuns Prover::run_serially(const Scenario& scenario, bool* fails) {
  SerialRuns runs;
  workers_.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
    std::vector<std::size_t> sessions(scenario.sessions.size());
    std::iota(sessions.begin(), sessions.end(), 0);
    do {
      std::optional<Observation>& seen = runs.emplace_back();
      Result shown;
      work_on_cell(worker, workers_.server(), scenario, shown, [&](Judge& judge, Result& result) {
        const Judgement judgement = judge.judge({strategy_, one_at_a_time(scenario, sessions)});
        judge.report_steps(strategy_, judgement, result);
        seen = judge.outcome();
        if (fails != nullptr && judgement.occurred == true) *fails = true;
      });
    } while (runs.size() < most_compared_orders && std::next_permutation(sessions.begin(), sessions.end()));
    return true;
  });
  workers_.unload();
  return runs;
}

void Prover::remember(Order counterexample) {
  std::erase(counterexamples_, counterexample);
  counterexamples_.insert(counterexamples_.begin(), std::move(counterexample));
  if (counterexamples_.size() > most_counterexamples) counterexamples_.pop_back();
}

bool Prover::fails_as_before(const PatchedScenario& patched) {
  if (counterexamples_.empty()) return false;

  const Scenario& scenario = patched.scenario;
  bool fails = false;
  workers_.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
    Result unused;
    work_on_cell(worker, workers_.server(), scenario, unused, [&](Judge& judge, Result&) {
      std::ignore = judge.runner().effects();
      fails = std::any_of(counterexamples_.begin(), counterexamples_.end(), [&](const Order& order) {
        return judge.judge({strategy_, edited_order(patched, order)}).occurred == true;
      });
    });
    return true;
  });
  workers_.unload();
  return fails;
}

bool Prover::keeps_work(const PatchedScenario& patched) {
  const SerialRuns runs = run_serially(patched.scenario);
  const std::size_t old_steps = patched.new_steps.size();
  const std::size_t new_steps = patched.scenario.steps.size();

  // An observation has the steps, and then the tables.
  const auto does_same = [&](const std::optional<Observation>& before, const std::optional<Observation>& after) {
    if (!before || !after) return !before && !after;
    if (before->size() - old_steps != after->size() - new_steps) return false;

    for (std::size_t i = 0; i < before->size(); ++i) {
      const std::optional<std::size_t> now = i < old_steps ? patched.new_steps[i] : i - old_steps + new_steps;
      if (now && !before->at(i).same_as(after->at(*now))) return false;
    }
    return true;
  };
  return std::equal(original_runs_.begin(), original_runs_.end(), runs.begin(), runs.end(), does_same);
}

std::vector<Result> Prover::explore(const Scenario& scenario, const std::vector<const Strategy*>& strategies,
                                    const ExploreOptions& options) {
  const std::vector<Scenario> scenarios{scenario};
  std::vector<Result> results = explore_cells(workers_, {scenarios, strategies}, Shard(), options, [](auto, auto) {});
  workers_.unload();
  return results;
}

Proof Prover::prove(const PatchedScenario& patched, Deadlocks deadlocks, bool is_spare) {
  if (fails_as_before(patched)) return {Proof::Outcome::unsafe};

  const EarlyEnd early_end = deadlocks == Deadlocks::refused ? EarlyEnd::at_flaw_or_deadlock : EarlyEnd::at_flaw;
  const Result result = explore(patched.scenario, {&strategy_},
                                {.max_orders = is_spare ? budget_of_extras(max_orders_) : max_orders_,
                                 .early_end = early_end,
                                 .shows_orders = false,
                                 .preemptions = preemptions_})
                            .front();

  if (result.verdict == Verdict::occurred) remember(original_order(patched, result.schedule.order));

  Proof proof{outcome_of_proof(result, deadlocks), result.reason, result.orders.value_or(OrderCounts())};
  if (proof.outcome == Proof::Outcome::holds && !keeps_work(patched)) proof.outcome = Proof::Outcome::changes_work;
  return proof;
}

std::vector<FixLevel> Prover::levels(const Scenario& scenario) {
  const auto names_level = [&](const Transaction& transaction) {
    return scenario.steps[transaction.steps.front()].info.names_level;
  };
  const bool ignores_strategy = strategy_.locks == Strategy::Locks::none &&
                                std::all_of(scenario.transactions.begin(), scenario.transactions.end(), names_level);

  std::vector<FixLevel> levels;
  std::vector<const Strategy*> others;
  for (const Level level : {Level::read_committed, Level::repeatable_read, Level::serializable}) {
    const Strategy& plain = plain_strategy(level);
    levels.push_back({plain.name, "holds"});
    if (&plain != &strategy_ && !ignores_strategy) others.push_back(&plain);
  }
  if (others.empty()) return levels;

  const ExploreOptions options{.max_orders = budget_of_extras(max_orders_),
                               .early_end = EarlyEnd::at_anomaly,
                               .shows_orders = false,
                               .preemptions = preemptions_};
  for (const Result& result : explore(scenario, others, options)) {
    const auto is_its = [&](const FixLevel& level) { return level.level == result.strategy; };
    std::find_if(levels.begin(), levels.end(), is_its)->outcome = outcome_at_level(result);
  }
  return levels;
}

double Prover::commits_per_second(const Scenario& scenario, std::uint64_t rounds) {
  Result stressed;
  workers_.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
    work_on_cell(worker, workers_.server(), scenario, stressed, [&](Judge& judge, Result& result) {
      stress(
          judge, strategy_, rounds, [] {}, result);
    });
    return true;
  });
  workers_.unload();
  return stressed.stress.value_or(StressCounts()).commits_per_second;
}

}  // namespace isoprobe
