#pragma once

#include <cstdint>
#include <vector>

#include "runner/batch/cells.hpp"

namespace isoprobe {

/// `isoprobe stress`: each of the shard's cells `rounds` times, with its sessions released together and left to race.
/// A result shows the first round that had the anomaly, or else the first.
[[nodiscard]] std::vector<Result> stress_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                               std::uint64_t rounds, const Progress& progress);

}  // namespace isoprobe
