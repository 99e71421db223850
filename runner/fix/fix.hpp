#pragma once

#include <cstdint>
#include <functional>

#include "runner/batch/cells.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {

struct FixOptions {
  std::uint64_t max_orders = 0;  ///< Of one proof.
  std::optional<std::uint64_t> preemptions;
  std::uint64_t rounds = 0;  ///< Of `stress`, for the cost of a fix.
  std::function<void()> on_attempt = [] {};
};

/// `isoprobe fix`: adds the fixes to `result`, which is the exploration of `scenario`, as `source` has it.
void find_fixes(WorkerPool& workers, const Source& source, const Scenario& scenario, const Strategy& strategy,
                const FixOptions& options, Result& result);

}  // namespace isoprobe
