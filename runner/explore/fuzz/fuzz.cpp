#include "runner/explore/fuzz/fuzz.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/explore/fuzz/random_set.hpp"
#include "runner/explore/search/class_search.hpp"
#include "runner/explore/search/path_queue.hpp"
#include "runner/explore/workload.hpp"
#include "runner/scenario/draft.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {
namespace {

/// The most runs of each set while shrinking.
constexpr std::uint64_t shrinking_orders = 2'000;

/// A scenario that exists only in memory. The worker forgets it when it goes.
class TemporaryScenario {
 public:
  TemporaryScenario(Worker& worker, const Dialect& dialect, const Draft& draft)
      : worker_(worker), scenario_(read_scenario(Source("fuzz.yaml", draft.yaml()), dialect)) {}
  ~TemporaryScenario() { worker_.unload(); }
  TemporaryScenario(const TemporaryScenario&) = delete;
  TemporaryScenario& operator=(const TemporaryScenario&) = delete;

  [[nodiscard]] const Scenario& scenario() const { return scenario_; }

 private:
  Worker& worker_;
  Scenario scenario_;
};

/// What came of trying the orders of one set.
struct SetSearch {
  std::uint64_t orders = 0;
  std::optional<Draft> failing;  ///< The set, in an order that fails.
  bool refuted = false;          ///< A run has shown the prediction to be wrong.
};

/// A set, and an order of it that is not serializable.
struct FailingSet {
  std::uint64_t number = 0;  ///< From 0; the user sees it from 1.
  TransactionSet set;
  Draft order;
};

/// Searches and shrinks single sets. Any number of workers may use it at once.
class Fuzzer {
 public:
  Fuzzer(WorkerPool& workers, const Strategy& strategy, const FuzzOptions& options)
      : workers_(workers), strategy_(strategy), options_(options) {}

  /// Looks for a failing order among `most` runs of whole steps, and then as many that interrupt a step. The first is
  /// among the simplest.
  SetSearch search(Worker& worker, const TransactionSet& set, std::uint64_t most) const {
    const TemporaryScenario loaded(worker, workers_.dialect(), set.draft(workers_.dialect()));

    SetSearch found;
    worker.with(loaded.scenario(), [&](Judge& judge) {
      ScenarioWorkload workload(judge);
      Prediction prediction = workload.predict(strategy_, {});
      found = search_all(workload, prediction, most);
      if (!found.refuted || found.failing) return;

      prediction.drop_reduction();
      found = search_all(workload, prediction, most);
    });
    return found;
  }

  /// Takes away whatever the violation does not need.
  void shrink(Worker& worker, FailingSet& failing) const {
    while (std::optional<FailingSet> smaller = first_smaller(worker, failing)) failing = std::move(*smaller);
  }

  /// Runs the failing order to complete `result`.
  void show(Worker& worker, const FailingSet& failing, Result& result) const {
    const TemporaryScenario minimal(worker, workers_.dialect(), failing.order);
    run_cell(worker, workers_.server(), minimal.scenario(), strategy_, minimal.scenario().written, result);
    if (result.verdict == Verdict::prevented) {
      result.notes.emplace_back("This failed twice and then did not: it depends on a race inside the server.");
    }
  }

  void report(FailingSet failing, Result& result) const {
    const std::uint64_t shown_number = failing.number + 1;
    failing.order.description = fmt::format("Not serializable under {}. Found by isoprobe fuzz --seed {}, in set {}.",
                                            strategy_.name, options_.seed, shown_number);
    result.verdict = Verdict::occurred;
    result.fuzz = FuzzCounts{.seed = options_.seed,
                             .sets = shown_number,
                             .orders = 0,
                             .failing_set = shown_number,
                             .scenario = failing.order.yaml()};
  }

 private:
  SetSearch search_all(Workload& workload, const Prediction& prediction, std::uint64_t most) const {
    const PauseRules& rules = prediction.pauses;
    SetSearch found;
    for (const bool interrupts : {false, true}) {
      if (found.failing || (interrupts && !rules.has_hidden_points() && !rules.may_show_points())) break;

      ClassSearch search(prediction, strategy_, {interrupts, most, Reset::restored});
      find_failure(workload, search, found);
      found.refuted = found.refuted || search.is_refuted();

      const auto is_of_this_kind = [&](const OrderClass& known) {
        return interrupts_step(workload.scenario(), known.schedule) == interrupts;
      };
      found.orders +=
          static_cast<std::uint64_t>(std::count_if(search.classes().begin(), search.classes().end(), is_of_this_kind));
    }
    return found;
  }

  void find_failure(Workload& workload, ClassSearch& search, SetSearch& found) const {
    for (std::vector<Trial> batch = search.next_batch(); !batch.empty(); batch = search.next_batch()) {
      for (Trial& trial : batch) {
        search.run(workload, trial);
        if (trial.findings.outdates_prediction) found.refuted = true;
        if (fails(workload, trial.schedule, trial.findings))
          found.failing = draft_of(workload.scenario(), trial.schedule, {});
        search.add(std::move(trial));
        if (found.failing) return;
      }
    }
  }

  /// Whether the order has the anomaly on restored rows, by its `findings`, and again on a fresh setup.
  bool fails(Workload& workload, const Schedule& schedule, const Findings& findings) const {
    if (findings.counts.errors > 0) throw RunFault(findings.fault.empty() ? findings.undecided : findings.fault);
    if (findings.counts.occurred == 0) return false;

    return workload.judge({strategy_, schedule.order, Reset::fresh, schedule.pauses}).occurred == true;
  }

  /// The first set that is one cut smaller and still fails.
  std::optional<FailingSet> first_smaller(Worker& worker, const FailingSet& failing) const {
    for (const TransactionSet& smaller : failing.set.smaller()) {
      const std::optional<Draft> order = try_search(worker, smaller);
      if (order) return FailingSet{failing.number, smaller, *order};
    }
    return std::nullopt;
  }

  /// A failing order of a set that a cut may have broken.
  std::optional<Draft> try_search(Worker& worker, const TransactionSet& set) const {
    try {
      return search(worker, set, shrinking_orders).failing;
    } catch (const RunFault&) {
      // Such as a table that was taken out of the setup and is still used.
      return std::nullopt;
    }
  }

  WorkerPool& workers_;
  const Strategy& strategy_;
  const FuzzOptions& options_;
};

/// What came of searching a shard's sets.
struct ShardSearch {
  FuzzCounts counts;
  std::optional<FailingSet> first;  ///< The one with the lowest number.
  std::string objection;            ///< Why the strategy cannot be applied to some set, if it cannot.
  std::string fault;                ///< Why a set could not be judged, if one could not.
};

/// Searches the shard's sets side by side, until one fails or cannot be judged.
ShardSearch search_shard(WorkerPool& workers, const Fuzzer& fuzzer, const Shard& shard, const FuzzOptions& options,
                         const Progress& progress) {
  const std::uint64_t owned_sets = shard.share_of(options.count);
  ShardSearch all;
  all.counts.seed = options.seed;
  std::mutex mutex;

  // Sets are handed out in order and those begun are finished, so the first violation does not depend on the jobs.
  workers.run(options.count, [&](Worker& worker, std::size_t, std::uint64_t number) {
    if (!shard.owns(number)) return true;
    try {
      const TransactionSet set = random_set(workers.dialect().fuzz_vocabulary(), options.seed, number);
      const SetSearch found = fuzzer.search(worker, set, options.max_orders);

      const std::lock_guard lock(mutex);
      all.counts.orders += found.orders;
      ++all.counts.sets;
      progress(all.counts.sets, owned_sets);
      if (!found.failing) return true;

      const bool is_first = !all.first || number < all.first->number;
      if (is_first) all.first = FailingSet{number, set, *found.failing};
      return false;
    } catch (const NotApplicable& objection) {
      const std::lock_guard lock(mutex);
      all.objection = objection.what();
      return true;
    } catch (const RunFault& fault) {
      const std::lock_guard lock(mutex);
      all.fault = fmt::format("set {}: {}", number + 1, fault.what());
      return false;
    }
  });
  return all;
}

}  // namespace

Result initial_fuzz_result(const Strategy& strategy) {
  Result result;
  result.scenario = "fuzz";
  result.anomaly = "fuzz";
  result.strategy = strategy.name;
  return result;
}

Result fuzz(WorkerPool& workers, const Strategy& strategy, const Shard& shard, const FuzzOptions& options,
            const Progress& progress) {
  const Fuzzer fuzzer(workers, strategy, options);
  const ShardSearch found = search_shard(workers, fuzzer, shard, options, progress);

  Result result = initial_fuzz_result(strategy);
  result.fuzz = found.counts;
  if (found.first) {
    FailingSet failing = *found.first;
    workers.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
      fuzzer.shrink(worker, failing);
      fuzzer.show(worker, failing, result);
      return true;
    });
    fuzzer.report(failing, result);
  } else {
    result.reason = found.fault;
  }

  if (const std::optional<std::string>& fault = workers.fault()) result.cut_short(*fault);
  if (found.first || !result.reason.empty()) return result;

  // Sets to which the strategy cannot be applied are not counted.
  if (found.counts.sets == 0 && !found.objection.empty()) {
    result.verdict = Verdict::not_applicable;
    result.reason = found.objection;
    return result;
  }

  result.verdict = Verdict::prevented;
  result.serializable = true;
  return result;
}

}  // namespace isoprobe
