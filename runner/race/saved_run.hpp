#pragma once

#include <vector>

#include "drivers/editor.hpp"
#include "runner/race/run/program_run.hpp"
#include "runner/scenario/draft.hpp"

namespace isoprobe {

/// The run as the steps of a scenario. The `others` show how the programs' statements depend on what they read.
[[nodiscard]] std::vector<Draft::Step> draft_steps_of(const ProgramRun& run,
                                                      const std::vector<const ProgramRun*>& others,
                                                      const Editor& editor);

}  // namespace isoprobe
