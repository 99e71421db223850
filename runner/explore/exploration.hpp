#pragma once

#include <functional>
#include <vector>

#include "runner/batch/cells.hpp"
#include "runner/explore/workload.hpp"

namespace isoprobe {

/// When to end the search of a cell, for a caller who needs no counts.
enum class EarlyEnd {
  never,
  at_anomaly,
  at_flaw,              ///< See Findings::has_flaw.
  at_flaw_or_deadlock,  ///< Even at one that is retried.
};

struct ExploreOptions {
  std::uint64_t max_orders = 0;  ///< The most runs of whole steps, and as many that interrupt one.
  std::uint64_t seed = 0;        ///< Only repeated in the results.
  bool whole_steps = false;      ///< Interrupt no step.
  EarlyEnd early_end = EarlyEnd::never;
  bool shows_orders = true;                                 ///< Otherwise a result has only its verdict.
  bool reduces = true;                                      ///< Otherwise no two orders are taken to behave alike.
  std::optional<std::uint64_t> preemptions = std::nullopt;  ///< The most that an order may have.
  bool may_be_cut_short = false;  ///< Then it goes by preemptions, so that it can say how far it got.
  bool only_written_order = false;
  /// What runs the grid's only cell, on one worker. By default, each scenario is run as it is written.
  Workload* workload = nullptr;
  /// Hears of each cell's first anomaly, and of a deadlock before that, as soon as it is seen. Any thread may call it.
  std::function<void(const Result& initial_result, bool only_deadlocks)> on_finding = nullptr;
};

/// `isoprobe explore`: every cell, with the shard's share of its orders counted. Each result shows the simplest order
/// that fails, or else the written one. Where the end is not known, `progress` hears of runs, and a total of zero.
[[nodiscard]] std::vector<Result> explore_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                                const ExploreOptions& options, const Progress& progress);

}  // namespace isoprobe
