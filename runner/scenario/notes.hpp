#pragma once

#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/setup.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// Whether a step or a condition leaves a choice to chance, or a routine or view of the setup does. Chance that only
/// fills the setup's rows, or gives a column its default, is no choice.
[[nodiscard]] bool chooses_at_random(const Fixture& fixture, const Dialect& dialect);

/// Sentences on what is legal in a scenario and yet likely to make its verdicts mean something else than its author
/// thinks.
[[nodiscard]] std::vector<ScenarioNote> notes_for(const Scenario& scenario, const Dialect& dialect);

}  // namespace isoprobe
