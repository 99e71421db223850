#pragma once

#include <vector>

#include "runner/batch/cells.hpp"

namespace isoprobe {

/// Above `max_orders`, a sample is taken, which `seed` chooses.
struct ExploreOptions {
  std::uint64_t max_orders = 0;
  std::uint64_t seed = 0;
  bool whole_steps = false;  ///< Interrupt no step.
};

/// `isoprobe explore`: every cell, with the shard's share of its orders counted. Each result shows the simplest order
/// that fails, or else the written one.
[[nodiscard]] std::vector<Result> explore_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                                const ExploreOptions& options, const Progress& progress);

}  // namespace isoprobe
