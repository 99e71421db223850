#pragma once

#include <cstddef>
#include <vector>

#include "runner/model/result.hpp"
#include "runner/race/judge/mismatch.hpp"
#include "runner/race/program_footprints.hpp"

namespace isoprobe {

/// The few of a race's `shown_operations` that make it one, by their positions: what failed or waited, what wrote the
/// wrong rows, the reads that another session's write has made stale, and the ends of their transactions.
[[nodiscard]] std::vector<std::size_t> key_steps_of(const ProgramRun& run, const Mismatch& mismatch,
                                                    ProgramFootprints& footprints, const Dialect& dialect);

/// Those of `steps`, with long statements cut short, and with only the columns of their replies that play a part.
[[nodiscard]] std::vector<StepResult> abridge(const std::vector<StepResult>& steps,
                                              const std::vector<std::size_t>& key_steps, const ProgramRun& run,
                                              const Mismatch& mismatch);

}  // namespace isoprobe
