#pragma once

#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/setup.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// Sentences on what is legal in a scenario and yet likely to make its verdicts mean something else than its author
/// thinks.
[[nodiscard]] std::vector<ScenarioNote> notes_for(const Scenario& scenario, const Dialect& dialect);

}  // namespace isoprobe
