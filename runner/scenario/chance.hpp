#pragma once

#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/dialect.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// What leaves a choice to chance, each as a phrase such as "step 3". Every run has the same draws, so it proves
/// nothing of the others.
///
/// Chance is no choice where it only fills the setup's rows, is hashed into a token, or goes into a column that
/// nothing reads.
[[nodiscard]] std::vector<std::string> choices_by_chance(const Scenario& scenario, const Dialect& dialect,
                                                         const Catalog& catalog);

}  // namespace isoprobe
