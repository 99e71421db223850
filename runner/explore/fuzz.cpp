#include "runner/explore/fuzz.hpp"

#include <fmt/format.h>

#include <mutex>

#include "drivers/fault.hpp"
#include "runner/explore/explorer.hpp"
#include "runner/explore/orders.hpp"
#include "runner/explore/random_set.hpp"
#include "runner/scenario/reader.hpp"

namespace isoprobe {
namespace {

constexpr std::uint64_t shrinking_orders = 2'000;

/// A scenario that exists only in memory. The worker forgets it when it goes.
class Loaded {
 public:
  Loaded(Worker& worker, const Dialect& dialect, const Draft& draft)
      : worker_(worker), scenario_(read_scenario(Source("fuzz.yaml", draft.yaml()), dialect)) {}
  ~Loaded() { worker_.unload(); }
  Loaded(const Loaded&) = delete;
  Loaded& operator=(const Loaded&) = delete;

  [[nodiscard]] const Scenario& scenario() const { return scenario_; }

 private:
  Worker& worker_;
  Scenario scenario_;
};

struct Search {
  std::uint64_t orders = 0;
  std::optional<Order> failing;
};

class Fuzzer {
 public:
  Fuzzer(WorkerPool& workers, const Strategy& strategy, const FuzzOptions& options)
      : workers_(workers), strategy_(strategy), options_(options) {}

  /// Looks for an order that fails on a fresh setup too: the first, or with `simplest` the one with fewest switches.
  Search search(Worker& worker, const TransactionSet& set, std::uint64_t most, bool simplest) const {
    const Loaded loaded(worker, workers_.dialect(), set.draft());
    const Scenario& scenario = loaded.scenario();
    const Orders orders(scenario, most, options_.seed);
    Search found;
    worker.with(scenario, [&](Judge& judge) {
      Explorer explorer(strategy_, Reset::restored, true);
      for (; found.orders < orders.count() && (simplest || !found.failing); ++found.orders) {
        const Order order = orders.at(found.orders);
        if (found.failing && switches_in(scenario, order) >= switches_in(scenario, *found.failing)) continue;
        const OrderCounts counts = explorer.judge(judge, order);
        if (counts.errors > 0) throw RunFault("an order could not be judged");
        if (counts.occurred > 0 && judge.judge(strategy_, order, Reset::fresh).occurred == true) found.failing = order;
      }
    });
    return found;
  }

  /// Takes away whatever the violation does not need, and shows what is left.
  void shrink(Worker& worker, std::uint64_t number, Order order, Result& result) const {
    TransactionSet set = random_set(options_.seed, number);
    for (bool shrunk = true; shrunk;) {
      shrunk = false;
      for (const TransactionSet& smaller : set.smaller()) {
        const std::optional<Order> failing = try_search(worker, smaller, false);
        if (!failing) continue;
        order = *failing;
        set = smaller;
        shrunk = true;
        break;
      }
    }
    order = try_search(worker, set, true).value_or(order);
    Draft draft = draft_of(Loaded(worker, workers_.dialect(), set.draft()).scenario(), order, {});
    draft.description = fmt::format("Not serializable under {}. Found by isoprobe fuzz --seed {}, in set {}.",
                                    strategy_.name, options_.seed, number + 1);
    const Loaded minimal(worker, workers_.dialect(), draft);
    run_cell(worker, workers_.version(), minimal.scenario(), strategy_, written_order(minimal.scenario()), result);
    if (result.verdict == Verdict::prevented)
      result.notes.emplace_back("This failed twice and then did not: it depends on a race inside the server.");
    result.verdict = Verdict::occurred;
    result.fuzz = FuzzCounts{options_.seed, number + 1, 0, number + 1, draft.yaml()};
  }

 private:
  std::optional<Order> try_search(Worker& worker, const TransactionSet& set, bool simplest) const {
    try {
      return search(worker, set, shrinking_orders, simplest).failing;
    } catch (const RunFault&) {
      // Such as a table that was taken out of the setup and is still used.
      return std::nullopt;
    }
  }

  WorkerPool& workers_;
  const Strategy& strategy_;
  const FuzzOptions& options_;
};

}  // namespace

Result blank_fuzz_result(const Strategy& strategy) {
  Result result;
  result.scenario = result.anomaly = "fuzz";
  result.strategy = strategy.name;
  return result;
}

Result fuzz(WorkerPool& workers, const Strategy& strategy, const Shard& shard, const FuzzOptions& options,
            const Progress& progress) {
  const Fuzzer fuzzer(workers, strategy, options);
  Result result = blank_fuzz_result(strategy);
  FuzzCounts counts{options.seed, 0, 0, std::nullopt, ""};
  std::optional<std::pair<std::uint64_t, Order>> first;
  std::mutex mutex;
  // Sets are handed out in order and those begun are finished, so the first violation does not depend on the jobs.
  workers.run(options.count, [&](Worker& worker, std::size_t, std::uint64_t number) {
    if (!shard.owns(number)) return true;
    try {
      const Search found = fuzzer.search(worker, random_set(options.seed, number), options.max_orders, false);
      const std::lock_guard lock(mutex);
      counts.orders += found.orders;
      progress(++counts.sets, (options.count + shard.count - shard.number) / shard.count);
      if (found.failing && (!first || number < first->first)) first.emplace(number, *found.failing);
      return !found.failing;
    } catch (const RunFault& fault) {
      const std::lock_guard lock(mutex);
      result.reason = fmt::format("set {}: {}", number + 1, fault.what());
      return false;
    }
  });
  result.fuzz = counts;
  if (first) {
    result.reason.clear();
    workers.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
      fuzzer.shrink(worker, first->first, first->second, result);
      return true;
    });
  }
  if (result.verdict == Verdict::occurred) return result;
  if (workers.fault())
    result.reason = *workers.fault() + (first ? fmt::format("; set {} had failed before that", first->first + 1) : "");
  if (!result.reason.empty()) return result;
  result.verdict = Verdict::prevented;
  result.serializable = true;
  return result;
}

}  // namespace isoprobe
