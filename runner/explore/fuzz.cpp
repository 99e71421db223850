#include "runner/explore/fuzz.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/explore/explorer.hpp"
#include "runner/explore/orders.hpp"
#include "runner/explore/random_set.hpp"
#include "runner/scenario/draft.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {
namespace {

/// The most orders that are tried of each set while shrinking.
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

/// Which failing order to look for: the first, or the one with the fewest switches between sessions.
enum class FuzzGoal { first, simplest };

/// What came of trying the orders of one set.
struct SetSearch {
  std::uint64_t orders = 0;
  std::optional<Order> failing;
};

/// A set, and an order of it that is not serializable.
struct FailingSet {
  std::uint64_t number = 0;  ///< From 0; the user sees it from 1.
  TransactionSet set;
  Order order;
};

/// Searches and shrinks single sets. Any number of workers may use it at once.
class Fuzzer {
 public:
  Fuzzer(WorkerPool& workers, const Strategy& strategy, const FuzzOptions& options)
      : workers_(workers), strategy_(strategy), options_(options) {}

  /// Looks for a failing order among at most `most`.
  SetSearch search(Worker& worker, const TransactionSet& set, std::uint64_t most, FuzzGoal goal) const {
    const TemporaryScenario loaded(worker, workers_.dialect(), set.draft(workers_.dialect()));
    const Scenario& scenario = loaded.scenario();
    const Orders orders(scenario, most, options_.seed);

    SetSearch found;
    worker.with(scenario, [&](Judge& judge) {
      Explorer explorer(strategy_, Reset::restored, true);
      while (found.orders < orders.count()) {
        const Order order = orders.at(found.orders);
        ++found.orders;

        const bool is_no_simpler =
            found.failing && switches_in(scenario, order) >= switches_in(scenario, *found.failing);
        if (is_no_simpler) continue;

        const bool failed = fails(explorer, judge, order);
        if (failed) found.failing = order;
        if (failed && goal == FuzzGoal::first) break;
      }
    });
    return found;
  }

  /// Takes away whatever the violation does not need.
  FailingSet shrink(Worker& worker, FailingSet failing) const {
    for (;;) {
      std::optional<FailingSet> smaller = first_smaller(worker, failing);
      if (!smaller) break;
      failing = std::move(*smaller);
    }

    failing.order = try_search(worker, failing.set, FuzzGoal::simplest).value_or(failing.order);
    return failing;
  }

  /// Writes the failing order as a scenario, and runs that to complete `result`.
  void report(Worker& worker, const FailingSet& failing, Result& result) const {
    const std::uint64_t shown_number = failing.number + 1;
    Draft draft = draft_in_failing_order(worker, failing);
    draft.description = fmt::format("Not serializable under {}. Found by isoprobe fuzz --seed {}, in set {}.",
                                    strategy_.name, options_.seed, shown_number);

    const TemporaryScenario minimal(worker, workers_.dialect(), draft);
    run_cell(worker, workers_.version(), minimal.scenario(), strategy_, written_order(minimal.scenario()), result);
    if (result.verdict == Verdict::prevented) {
      result.notes.emplace_back("This failed twice and then did not: it depends on a race inside the server.");
    }

    result.verdict = Verdict::occurred;
    result.fuzz = FuzzCounts{.seed = options_.seed,
                             .sets = shown_number,
                             .orders = 0,
                             .failing_set = shown_number,
                             .scenario = draft.yaml()};
  }

 private:
  /// Whether the order has the anomaly on restored rows, and again on a fresh setup.
  bool fails(Explorer& explorer, Judge& judge, const Order& order) const {
    const OrderCounts counts = explorer.judge(judge, order);
    if (counts.errors > 0) throw RunFault("an order could not be judged");
    if (counts.occurred == 0) return false;

    return judge.judge(strategy_, order, Reset::fresh).occurred == true;
  }

  /// The first set that is one cut smaller and still fails.
  std::optional<FailingSet> first_smaller(Worker& worker, const FailingSet& failing) const {
    for (const TransactionSet& smaller : failing.set.smaller()) {
      const std::optional<Order> order = try_search(worker, smaller, FuzzGoal::first);
      if (order) return FailingSet{failing.number, smaller, *order};
    }
    return std::nullopt;
  }

  /// A failing order of a set that a cut may have broken.
  std::optional<Order> try_search(Worker& worker, const TransactionSet& set, FuzzGoal goal) const {
    try {
      return search(worker, set, shrinking_orders, goal).failing;
    } catch (const RunFault&) {
      // Such as a table that was taken out of the setup and is still used.
      return std::nullopt;
    }
  }

  Draft draft_in_failing_order(Worker& worker, const FailingSet& failing) const {
    const TemporaryScenario serial(worker, workers_.dialect(), failing.set.draft(workers_.dialect()));
    return draft_of(serial.scenario(), failing.order, {});
  }

  WorkerPool& workers_;
  const Strategy& strategy_;
  const FuzzOptions& options_;
};

/// What came of searching a shard's sets.
struct ShardSearch {
  FuzzCounts counts;
  std::optional<FailingSet> first;  ///< The one with the lowest number.
  std::string fault;                ///< Why a set could not be judged, if one could not.
};

/// Searches the shard's sets side by side, until one fails or cannot be judged.
ShardSearch search_shard(WorkerPool& workers, const Fuzzer& fuzzer, const Shard& shard, const FuzzOptions& options,
                         const Progress& progress) {
  const std::uint64_t owned_sets = (options.count + shard.count - shard.number) / shard.count;
  ShardSearch all;
  all.counts.seed = options.seed;
  std::mutex mutex;

  // Sets are handed out in order and those begun are finished, so the first violation does not depend on the jobs.
  workers.run(options.count, [&](Worker& worker, std::size_t, std::uint64_t number) {
    if (!shard.owns(number)) return true;
    try {
      const TransactionSet set = random_set(workers.dialect().fuzz_vocabulary(), options.seed, number);
      const SetSearch found = fuzzer.search(worker, set, options.max_orders, FuzzGoal::first);

      const std::lock_guard lock(mutex);
      all.counts.orders += found.orders;
      ++all.counts.sets;
      progress(all.counts.sets, owned_sets);
      if (!found.failing) return true;

      const bool is_first = !all.first || number < all.first->number;
      if (is_first) all.first = FailingSet{number, set, *found.failing};
      return false;
    } catch (const RunFault& fault) {
      const std::lock_guard lock(mutex);
      all.fault = fmt::format("set {}: {}", number + 1, fault.what());
      return false;
    }
  });
  return all;
}

}  // namespace

Result blank_fuzz_result(const Strategy& strategy) {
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

  Result result = blank_fuzz_result(strategy);
  result.fuzz = found.counts;
  if (found.first) {
    const FailingSet& failing = *found.first;
    workers.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
      fuzzer.report(worker, fuzzer.shrink(worker, failing), result);
      return true;
    });
  } else {
    result.reason = found.fault;
  }
  if (result.verdict == Verdict::occurred) return result;

  if (const std::optional<std::string>& fault = workers.fault()) {
    result.reason = *fault;
    if (found.first) result.reason += fmt::format("; set {} had failed before that", found.first->number + 1);
  }
  if (!result.reason.empty()) return result;

  result.verdict = Verdict::prevented;
  result.serializable = true;
  return result;
}

}  // namespace isoprobe
