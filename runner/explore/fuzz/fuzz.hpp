#pragma once

#include <cstdint>

#include "runner/batch/cells.hpp"
#include "runner/batch/workers.hpp"
#include "runner/model/result.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// Which random sets of transactions to try, and how far.
struct FuzzOptions {
  std::uint64_t seed = 0;
  std::uint64_t count = 0;       ///< Of sets.
  std::uint64_t max_orders = 0;  ///< Of each set.
};

/// The result of fuzzing before anything has run.
[[nodiscard]] Result initial_fuzz_result(const Strategy& strategy);

/// `isoprobe fuzz`: the shard's sets, up to the first that has a non-serializable order, which is shrunk and shown.
[[nodiscard]] Result fuzz(WorkerPool& workers, const Strategy& strategy, const Shard& shard, const FuzzOptions& options,
                          const Progress& progress);

}  // namespace isoprobe
