#include "runner/explore/exploration.hpp"

#include <algorithm>
#include <atomic>
#include <deque>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/explore/explored_cell.hpp"
#include "runner/explore/explorer.hpp"
#include "runner/judge/abort_story.hpp"

namespace isoprobe {
namespace {

/// A cell's orders are handed out in about this many chunks, within these sizes.
constexpr std::uint64_t chunks_per_cell = 32;
constexpr std::uint64_t smallest_chunk = 4;
constexpr std::uint64_t largest_chunk = 512;

/// Explores every cell of a grid: first the written order, then all of whole steps, then those that interrupt a step,
/// and then the ones to show.
class Exploration {
 public:
  Exploration(WorkerPool& workers, const Grid& grid, const Shard& shard, const ExploreOptions& options,
              const Progress& progress)
      : workers_(workers), grid_(grid), shard_(shard), whole_steps_(options.whole_steps), progress_(progress) {
    for (std::size_t index = 0; index < grid.size(); ++index) {
      cells_.emplace_back(grid.scenario(index), grid.strategy(index), grid.blank(index), options.max_orders,
                          options.seed);
    }
  }

  std::vector<Result> run() {
    std::vector<std::size_t> pending = run_written_orders();

    // Restored rows are meant to behave like fresh ones. Where a counterexample does not hold up, do without them.
    for (const Reset start : {Reset::restored, Reset::fresh}) {
      count(pending, start);
      search_insides(pending, start);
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
        work_on_cell(worker, workers_.version(), grid_.scenario(index), cells_[index].result(),
                     [&](Judge& judge, Result& result) {
                       judge.report(grid_.strategy(index), grid_.scenario(index).written, result);
                       cells_[index].study(judge.runner());
                     });
      }
      return true;
    });

    std::vector<std::size_t> runnable;
    for (std::size_t index = 0; index < cells_.size(); ++index) {
      if (!cells_[index].result().steps.empty()) runnable.push_back(index);
    }
    return runnable;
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
      if (!explorer || cell != chunk.cell)
        explorer.emplace(grid_.strategy(chunk.cell), cells_[chunk.cell].rules(), start, true);
      cell = chunk.cell;

      count_chunk(worker, *explorer, chunk);
      return true;
    });
  }

  void count_chunk(Worker& worker, Explorer& explorer, const Chunk& chunk) {
    ExploredCell& cell = cells_[chunk.cell];
    const auto note = [&](const Order& order, const Findings& findings) {
      cell.add({order}, findings, false);
      note_progress();
    };

    with_judge(worker, chunk.cell, [&](Judge& judge) {
      for (std::uint64_t number = chunk.first; number < chunk.end; ++number) {
        explorer.judge_equivalents(judge, cell.orders().at(number), cell.orders().sampled(), note);
      }
    });
    cell.finish_part();
  }

  void note_progress() {
    const std::uint64_t done = ++done_;
    progress_(done, std::max(done, total_));
  }

  /// Does some of a cell's work, unless the cell has given up. A fault makes it give up.
  void with_judge(Worker& worker, std::size_t index, const std::function<void(Judge&)>& work) {
    ExploredCell& cell = cells_[index];
    try {
      if (!cell.has_given_up()) worker.with(grid_.scenario(index), work);
    } catch (const NotApplicable& objection) {
      cell.give_up(Verdict::not_applicable, objection.what());
    } catch (const RunFault& fault) {
      cell.give_up(Verdict::error, fault.what());
    }
  }

  /// The orders that interrupt a step cannot be numbered beforehand, so one shard has all of a cell's.
  void search_insides(const std::vector<std::size_t>& pending, Reset start) {
    for (const std::size_t index : pending) {
      ExploredCell& cell = cells_[index];
      if (!cell.is_counted()) continue;

      const bool saw_all = shard_.count == 1 && !cell.orders().sampled();
      if (whole_steps_ && cell.may_have_inside(true)) cell.skip_inside();
      if (!whole_steps_ && shard_.owns(index) && cell.may_have_inside(saw_all)) search_inside(index, start);
    }
  }

  void search_inside(std::size_t index, Reset start) {
    ExploredCell& cell = cells_[index];
    InsideSearch search = cell.start_inside();

    for (std::vector<Branch> batch = search.next_batch(); !batch.empty(); batch = search.next_batch()) {
      std::vector<BranchRun> runs = run_batch(index, search, batch, start);
      if (workers_.fault() || cell.has_given_up()) return;

      for (std::size_t i = 0; i < batch.size(); ++i) {
        // Orders of whole steps are counted already. A run that diverged is still one that real clients can have.
        const bool is_news = runs[i].kind == RunKind::diverged && runs[i].findings.counts.occurred > 0;
        if (runs[i].kind == RunKind::inside || is_news) cell.add(batch[i].schedule, runs[i].findings, true);
        search.add(std::move(runs[i]));
      }
    }
    cell.finish_inside(search);
  }

  std::vector<BranchRun> run_batch(std::size_t index, const InsideSearch& search, const std::vector<Branch>& batch,
                                   Reset start) {
    total_ += batch.size();
    std::vector<BranchRun> runs(batch.size());
    std::atomic<std::size_t> next = 0;

    // Each worker claims the server once for the whole batch.
    workers_.run(std::min(workers_.size(), batch.size()), [&](Worker& worker, std::size_t, std::uint64_t) {
      with_judge(worker, index, [&](Judge& judge) {
        for (std::size_t i = next++; i < batch.size(); i = next++) {
          runs[i] = search.run(judge, batch[i], start);
          note_progress();
        }
      });
      return true;
    });
    return runs;
  }

  /// The runs that a cell's result shows.
  struct Examples {
    std::optional<Result> best;
    std::vector<AbortExample> aborts;
    bool complete = false;
  };

  Examples run_examples(Worker& worker, std::size_t index) {
    const Scenario& scenario = grid_.scenario(index);
    const Strategy& strategy = grid_.strategy(index);

    Examples examples;
    if (const std::optional<Schedule> schedule = cells_[index].order_to_show()) {
      run_cell(worker, workers_.version(), scenario, strategy, *schedule, examples.best.emplace(grid_.blank(index)));
    }

    for (const auto& entry : cells_[index].aborts_to_show()) {
      const std::string& cause = entry.first;
      const Schedule& schedule = entry.second.schedule;
      Result shown;
      work_on_cell(worker, workers_.version(), scenario, shown, [&](Judge& judge, Result& result) {
        const Judgement judgement = judge.judge({strategy, schedule.order, Reset::restored, schedule.pauses});
        judge.report_steps(strategy, judgement, result);
        result.explanation = abort_story(scenario, judgement.history, cause);
      });
      examples.aborts.push_back({cause, shown.steps, shown.explanation, entry.second.rank(), schedule});
    }

    examples.complete = true;
    return examples;
  }

  /// Runs each cell's best order on a fresh setup, and concludes. Returns the cells where it then went otherwise.
  std::vector<std::size_t> show_examples(const std::vector<std::size_t>& pending, bool last_try) {
    std::vector<Examples> all(pending.size());
    workers_.run(pending.size(), [&](Worker& worker, std::size_t, std::uint64_t position) {
      if (cells_[pending[position]].is_counted()) all[position] = run_examples(worker, pending[position]);
      return true;
    });

    std::vector<std::size_t> again;
    for (std::size_t position = 0; position < pending.size(); ++position) {
      ExploredCell& cell = cells_[pending[position]];
      Examples& examples = all[position];
      if (cell.has_given_up()) continue;

      const bool server_failed_first = !cell.is_counted() || (cell.order_to_show() && !examples.complete);
      if (server_failed_first) {
        cell.cut_short();
      } else if (examples.best && !cell.is_confirmed_by(*examples.best) && !last_try) {
        again.push_back(pending[position]);
      } else {
        cell.conclude(std::move(examples.best), std::move(examples.aborts));
      }
    }
    return again;
  }

  WorkerPool& workers_;
  const Grid& grid_;
  const Shard& shard_;
  bool whole_steps_;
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
