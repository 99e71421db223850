#include "runner/explore/exploration.hpp"

#include <algorithm>
#include <atomic>
#include <deque>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/explore/explored_cell.hpp"
#include "runner/explore/explorer.hpp"

namespace isoprobe {
namespace {

/// A cell's orders are handed out in about this many chunks, within these sizes.
constexpr std::uint64_t chunks_per_cell = 32;
constexpr std::uint64_t smallest_chunk = 4;
constexpr std::uint64_t largest_chunk = 512;

/// Explores every cell of a grid: first the written order, then all the others, then the one to show.
class Exploration {
 public:
  Exploration(WorkerPool& workers, const Grid& grid, const Shard& shard, const ExploreOptions& options,
              const Progress& progress)
      : workers_(workers), grid_(grid), shard_(shard), progress_(progress) {
    for (std::size_t index = 0; index < grid.size(); ++index) {
      cells_.emplace_back(grid.scenario(index), grid.blank(index), options.max_orders, options.seed);
    }
  }

  std::vector<Result> run() {
    std::vector<std::size_t> pending = run_written_orders();

    // Restored rows are meant to behave like fresh ones. Where a counterexample does not hold up, do without them.
    for (const Reset start : {Reset::restored, Reset::fresh}) {
      count(pending, start);
      pending = show_examples(pending, start == Reset::fresh);
    }

    std::vector<Result> results;
    for (ExploredCell& cell : cells_) results.push_back(std::move(cell.result()));
    blame_unfinished(results, workers_.fault().value_or(""));
    return results;
  }

 private:
  /// Some orders of one cell, by their numbers.
  struct Chunk {
    std::size_t cell;
    std::uint64_t first;
    std::uint64_t end;
  };

  /// The explorer that a worker used last. It remembers runs, so it is kept for as long as the cell stays the same.
  struct WorkerExplorer {
    std::size_t cell = 0;
    std::optional<Explorer> explorer;
  };

  /// Returns the cells whose written order could be run: broken SQL need not be tried in thousands of orders.
  std::vector<std::size_t> run_written_orders() {
    workers_.run(std::max(cells_.size(), workers_.size()), [&](Worker& worker, std::size_t, std::uint64_t index) {
      if (index >= cells_.size()) {
        warm_up(worker);
      } else {
        run_order(worker, index, written_order(grid_.scenario(index)), cells_[index].result());
      }
      return true;
    });

    std::vector<std::size_t> runnable;
    for (std::size_t index = 0; index < cells_.size(); ++index) {
      if (!cells_[index].result().steps.empty()) runnable.push_back(index);
    }
    return runnable;
  }

  void run_order(Worker& worker, std::size_t cell, const Order& order, Result& result) const {
    run_cell(worker, workers_.version(), grid_.scenario(cell), grid_.strategy(cell), order, result);
  }

  /// A worker with nothing to do yet can open its sessions meanwhile. Any fault is the written order's to report.
  void warm_up(Worker& worker) const {
    try {
      worker.with(grid_.scenario(0), [](Judge&) {});
    } catch (const RunFault&) {
      worker.unload();
    }
  }

  /// This shard's share of a cell's orders.
  [[nodiscard]] std::vector<Chunk> chunks_of(std::size_t cell) const {
    // The size depends on nothing but the count, so that every shard cuts the same chunks.
    const std::uint64_t count = cells_[cell].orders().count();
    const std::uint64_t size = std::clamp(count / chunks_per_cell, smallest_chunk, largest_chunk);

    std::vector<Chunk> chunks;
    for (std::uint64_t first = 0; first < count; first += size) {
      if (shard_.owns(cell + first / size)) chunks.push_back({cell, first, std::min(first + size, count)});
    }
    return chunks;
  }

  void count(const std::vector<std::size_t>& pending, Reset start) {
    std::vector<Chunk> chunks;
    done_ = total_ = 0;
    for (const std::size_t cell : pending) {
      const std::vector<Chunk> own = chunks_of(cell);
      cells_[cell].start_counting(own.size());
      chunks.insert(chunks.end(), own.begin(), own.end());
    }
    for (const Chunk& chunk : chunks) total_ += chunk.end - chunk.first;

    std::vector<WorkerExplorer> explorers(workers_.size());
    workers_.run(chunks.size(), [&](Worker& worker, std::size_t number, std::uint64_t index) {
      const Chunk& chunk = chunks[index];
      auto& [cell, explorer] = explorers[number];
      if (!explorer || cell != chunk.cell) explorer.emplace(grid_.strategy(chunk.cell), start, true);
      cell = chunk.cell;

      count_chunk(worker, *explorer, chunk);
      return true;
    });
  }

  void count_chunk(Worker& worker, Explorer& explorer, const Chunk& chunk) {
    ExploredCell& cell = cells_[chunk.cell];
    if (cell.has_given_up()) return;

    const auto note = [&](const Order& order, const OrderCounts& counts, const std::string& fault) {
      cell.add(order, counts, fault);
      const std::uint64_t done = ++done_;
      progress_(done, std::max(done, total_));
    };
    try {
      worker.with(grid_.scenario(chunk.cell), [&](Judge& judge) {
        for (std::uint64_t number = chunk.first; number < chunk.end; ++number) {
          explorer.judge_equivalents(judge, cell.orders().at(number), cell.orders().sampled(), note);
        }
      });
    } catch (const NotApplicable& objection) {
      cell.give_up(Verdict::not_applicable, objection.what());
    } catch (const RunFault& fault) {
      cell.give_up(Verdict::error, fault.what());
    }
    cell.finish_part();
  }

  /// Runs each cell's best order on a fresh setup, and concludes. Returns the cells where it then went otherwise.
  std::vector<std::size_t> show_examples(const std::vector<std::size_t>& pending, bool last_try) {
    std::vector<std::optional<Result>> examples(pending.size());
    workers_.run(pending.size(), [&](Worker& worker, std::size_t, std::uint64_t position) {
      const std::size_t index = pending[position];
      const std::optional<Order> order = cells_[index].order_to_show();
      if (!order || !cells_[index].is_counted()) return true;

      Result example = grid_.blank(index);
      run_order(worker, index, *order, example);
      examples[position] = std::move(example);
      return true;
    });

    std::vector<std::size_t> again;
    for (std::size_t position = 0; position < pending.size(); ++position) {
      ExploredCell& cell = cells_[pending[position]];
      std::optional<Result>& example = examples[position];
      if (cell.has_given_up()) continue;

      const bool server_failed_first = !cell.is_counted() || (cell.order_to_show() && !example);
      if (server_failed_first) {
        cell.cut_short();
      } else if (example && !cell.is_confirmed_by(*example) && !last_try) {
        again.push_back(pending[position]);
      } else {
        cell.conclude(std::move(example));
      }
    }
    return again;
  }

  WorkerPool& workers_;
  const Grid& grid_;
  const Shard& shard_;
  const Progress& progress_;
  std::deque<ExploredCell> cells_;
  std::atomic<std::uint64_t> done_ = 0;
  std::uint64_t total_ = 0;
};

}  // namespace

std::vector<Result> explore_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                  const ExploreOptions& options, const Progress& progress) {
  return Exploration(workers, grid, shard, options, progress).run();
}

}  // namespace isoprobe
