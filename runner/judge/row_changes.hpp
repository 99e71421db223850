#pragma once

#include <optional>

#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Whether a step changed some row, by its reply. Nothing if the reply does not tell, as for a call of a function.
[[nodiscard]] std::optional<bool> changed_rows(const ScenarioRunner& runner, std::size_t step,
                                               const StepRecord& record);

}  // namespace isoprobe
