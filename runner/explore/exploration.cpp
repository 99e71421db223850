#include "runner/explore/exploration.hpp"

#include <algorithm>
#include <mutex>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/explore/explorer.hpp"
#include "runner/explore/orders.hpp"

namespace isoprobe {
namespace {

/// An order's interest, its number of switches, and its steps: the least is the one to show.
using Rank = std::vector<std::uint64_t>;

/// What makes an order worth showing, most first.
enum Interest : std::uint64_t { anomaly, no_verdict, not_serializable, dull };

Interest interest_of(const OrderCounts& counts) {
  if (counts.occurred > 0) return anomaly;
  if (counts.errors > 0) return no_verdict;
  return counts.not_serializable > 0 ? not_serializable : dull;
}

struct Cell {
  Orders orders;
  std::uint64_t chunk_size = 0;
  OrderCounts counts = {};
  Rank best = {dull};
  std::string first_error = {};
  bool open = false;  ///< Its orders are to be run.
  std::uint64_t chunks_left = 0;
};

class Exploration {
 public:
  Exploration(WorkerPool& workers, const Grid& grid, const Shard& shard, const ExploreOptions& options,
              const Progress& progress)
      : workers_(workers), grid_(grid), shard_(shard), options_(options), progress_(progress) {
    for (std::size_t cell = 0; cell < grid.size(); ++cell) {
      results_.push_back(grid.blank(cell));
      const Orders orders(grid.scenario(cell), options.max_orders, options.seed);
      // The size depends on nothing but the count, so that every shard cuts the same chunks.
      cells_.push_back({orders, std::clamp<std::uint64_t>(orders.count() / 32, 4, 512)});
    }
  }

  std::vector<Result> run() {
    // The written order first: broken SQL need not be tried in thousands of orders.
    workers_.run(std::max(cells_.size(), workers_.size()), [&](Worker& worker, std::size_t, std::uint64_t cell) {
      if (cell >= cells_.size()) return warm_up(worker);
      const Scenario& scenario = grid_.scenario(cell);
      run_cell(worker, workers_.version(), scenario, grid_.strategy(cell), written_order(scenario), results_[cell]);
      cells_[cell].open = !results_[cell].steps.empty();
      return true;
    });
    std::vector<std::size_t> pending;
    for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
      if (cells_[cell].open) pending.push_back(cell);
    }
    // Restored rows are meant to behave like fresh ones. Where a counterexample does not hold up, do without them.
    for (const Reset start : {Reset::restored, Reset::fresh}) {
      count(pending, start);
      pending = show_examples(pending, start == Reset::fresh);
    }
    blame_unfinished(results_, workers_.fault().value_or(""));
    return std::move(results_);
  }

 private:
  struct Chunk {
    std::size_t cell;
    std::uint64_t first;
    std::uint64_t end;
  };

  /// A worker with nothing to do yet can open its sessions meanwhile. Any fault is the written order's to report.
  bool warm_up(Worker& worker) const {
    try {
      worker.with(grid_.scenario(0), [](Judge&) {});
    } catch (const RunFault&) {
      worker.unload();
    }
    return true;
  }

  void count(const std::vector<std::size_t>& pending, Reset start) {
    std::vector<Chunk> chunks;
    done_ = total_ = 0;
    for (const std::size_t index : pending) {
      Cell& cell = cells_[index];
      cell.counts = {};
      cell.best = {dull};
      for (std::uint64_t first = 0; first < cell.orders.count(); first += cell.chunk_size) {
        if (!shard_.owns(index + first / cell.chunk_size)) continue;
        chunks.push_back({index, first, std::min(first + cell.chunk_size, cell.orders.count())});
        total_ += chunks.back().end - first;
        ++cell.chunks_left;
      }
    }
    std::vector<std::pair<std::size_t, std::optional<Explorer>>> explorers(workers_.size());
    workers_.run(chunks.size(), [&](Worker& worker, std::size_t number, std::uint64_t index) {
      const Chunk& chunk = chunks[index];
      auto& [cell, explorer] = explorers[number];
      if (std::exchange(cell, chunk.cell) != chunk.cell || !explorer)
        explorer.emplace(grid_.strategy(chunk.cell), start, true);
      count_chunk(worker, *explorer, chunk);
      return true;
    });
  }

  void count_chunk(Worker& worker, Explorer& explorer, const Chunk& chunk) {
    Cell& cell = cells_[chunk.cell];
    const Scenario& scenario = grid_.scenario(chunk.cell);
    const auto note = [&](const Order& order, const OrderCounts& counts, const std::string& fault) {
      Rank rank{interest_of(counts), switches_in(scenario, order)};
      rank.insert(rank.end(), order.begin(), order.end());
      const std::lock_guard lock(mutex_);
      cell.counts.add(counts);
      if (rank < cell.best) cell.best = std::move(rank);
      if (cell.first_error.empty()) cell.first_error = fault;
      ++done_;
      progress_(done_, std::max(done_, total_));
    };
    const auto give_up = [&](Verdict verdict, const std::string& reason) {
      const std::lock_guard lock(mutex_);
      if (!std::exchange(cell.open, false)) return;
      results_[chunk.cell] = grid_.blank(chunk.cell);
      results_[chunk.cell].verdict = verdict;
      results_[chunk.cell].reason = reason;
    };
    try {
      if (!is_open(cell)) return;
      worker.with(scenario, [&](Judge& judge) {
        for (std::uint64_t index = chunk.first; index < chunk.end; ++index) {
          explorer.judge_equivalents(judge, cell.orders.at(index), cell.orders.sampled(), note);
        }
      });
    } catch (const NotApplicable& objection) {
      give_up(Verdict::not_applicable, objection.what());
    } catch (const RunFault& fault) {
      give_up(Verdict::error, fault.what());
    }
    const std::lock_guard lock(mutex_);
    --cell.chunks_left;
  }

  bool is_open(const Cell& cell) {
    const std::lock_guard lock(mutex_);
    return cell.open;
  }

  /// Runs each cell's best order on a fresh setup. Returns the cells where it then went otherwise.
  std::vector<std::size_t> show_examples(const std::vector<std::size_t>& pending, bool last_try) {
    std::vector<char> finished(pending.size());
    std::vector<char> doubted(pending.size());
    const auto finish = [&](Worker* worker, std::size_t position) {
      const std::size_t index = pending[position];
      const Cell& cell = cells_[index];
      if (!cell.open || cell.chunks_left > 0 || (worker == nullptr && cell.best[0] != dull)) return;
      Result example = cell.best[0] == dull ? results_[index] : grid_.blank(index);
      if (cell.best[0] != dull)
        run_cell(*worker, workers_.version(), grid_.scenario(index), grid_.strategy(index),
                 Order(cell.best.begin() + 2, cell.best.end()), example);
      const bool confirmed = cell.best[0] != anomaly || example.verdict == Verdict::occurred;
      finished[position] = 1;
      doubted[position] = static_cast<char>(!confirmed && !last_try);
      if (doubted[position] == 0) conclude(cell, std::move(example), confirmed, results_[index]);
    };
    workers_.run(pending.size(), [&](Worker& worker, std::size_t, std::uint64_t position) {
      finish(&worker, position);
      return true;
    });
    std::vector<std::size_t> again;
    for (std::size_t position = 0; position < pending.size(); ++position) {
      if (finished[position] == 0) finish(nullptr, position);
      if (doubted[position] != 0) again.push_back(pending[position]);
      if (finished[position] == 0 && cells_[pending[position]].open) cut_short(pending[position]);
    }
    return again;
  }

  /// The server failed first. What was counted is kept, but it is no verdict.
  void cut_short(std::size_t index) {
    results_[index] = grid_.blank(index);
    results_[index].orders = counts_of(cells_[index]);
    results_[index].orders->example_rank = {no_verdict};
  }

  [[nodiscard]] OrderCounts counts_of(const Cell& cell) const {
    OrderCounts counts = cell.counts;
    counts.total = cell.orders.total();
    counts.sampled = cell.orders.sampled();
    counts.seed = options_.seed;
    counts.example_rank = cell.best;
    return counts;
  }

  void conclude(const Cell& cell, Result example, bool confirmed, Result& result) const {
    OrderCounts counts = counts_of(cell);
    if (cell.best[0] != anomaly && result.verdict == Verdict::occurred) {
      // A sample, or another shard, can leave the written order as the only one seen to fail.
      counts.example_rank = {anomaly, limits::steps};
    } else {
      result = std::move(example);
    }
    if (!confirmed) {
      result.verdict = Verdict::occurred;
      result.notes.emplace_back(
          "The order shown had the anomaly once and not when it was repeated: it depends on a race inside the server.");
    }
    if (counts.errors > 0 && result.verdict == Verdict::prevented) result.verdict = Verdict::error;
    if (result.verdict == Verdict::error && result.reason.empty())
      result.reason = cell.first_error.empty() ? "some orders could not be judged" : cell.first_error;
    result.orders = std::move(counts);
    result.sum_up_orders();
  }

  WorkerPool& workers_;
  const Grid& grid_;
  const Shard& shard_;
  const ExploreOptions& options_;
  const Progress& progress_;
  std::vector<Result> results_;
  std::vector<Cell> cells_;
  std::mutex mutex_;
  std::uint64_t done_ = 0;
  std::uint64_t total_ = 0;
};

}  // namespace

std::vector<Result> explore_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                  const ExploreOptions& options, const Progress& progress) {
  return Exploration(workers, grid, shard, options, progress).run();
}

}  // namespace isoprobe
