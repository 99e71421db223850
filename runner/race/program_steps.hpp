#pragma once

#include <vector>

#include "drivers/dialect.hpp"
#include "runner/model/result.hpp"
#include "runner/race/program_run.hpp"

namespace isoprobe {

/// The requests that a reader is to see. The commit of a statement that has no `begin` is made a part of that
/// statement, and if another program came between, a pause.
[[nodiscard]] std::vector<SentRequest> shown_requests(const ProgramRun& run);

/// The transcript of those.
[[nodiscard]] std::vector<StepResult> steps_of(const std::vector<SentRequest>& shown, const Dialect& dialect);

}  // namespace isoprobe
