#pragma once

#include <cstdint>
#include <vector>

#include "runner/batch/cells.hpp"

namespace isoprobe {

/// Runs so many rounds of one cell, at least one, and completes its result. Throws RunFault and NotApplicable.
void stress(Judge& judge, const Strategy& strategy, std::uint64_t rounds, const std::function<void()>& round_done,
            Result& result);

/// `isoprobe stress`: each of the shard's cells `rounds` times, with its sessions released together and left to race.
/// A result shows the first round that had the anomaly, or else the first.
[[nodiscard]] std::vector<Result> stress_cells(WorkerPool& workers, const Grid& grid, const Shard& shard,
                                               std::uint64_t rounds, const Progress& progress);

}  // namespace isoprobe
