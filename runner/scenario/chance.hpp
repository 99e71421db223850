#pragma once

#include "drivers/dialect.hpp"
#include "drivers/setup.hpp"

namespace isoprobe {

/// Whether a step or a condition leaves a choice to chance, or a routine or view of the setup does. Chance that only
/// fills the setup's rows, or gives a column its default, is no choice.
[[nodiscard]] bool chooses_at_random(const Fixture& fixture, const Dialect& dialect);

}  // namespace isoprobe
