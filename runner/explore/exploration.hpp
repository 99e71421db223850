#pragma once

#include <functional>
#include <vector>

#include "runner/batch/cells.hpp"

namespace isoprobe {

/// When to give a cell up, for a caller who only asks whether it is safe. Its result then shows no order.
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
  /// Hears of each cell's first anomaly as soon as it is seen. Any thread may call it.
  std::function<void(const Result& blank)> on_anomaly = nullptr;
};

/// `isoprobe explore`: every cell, with the shard's share of its orders counted. Each result shows the simplest order
/// that fails, or else the written one. Where the end is not known, `progress` hears of runs, and a total of zero.
[[nodiscard]] std::vector<Result> explore_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                                const ExploreOptions& options, const Progress& progress);

}  // namespace isoprobe
