#pragma once

#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/dialect.hpp"
#include "drivers/inspector.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// A sentence for each column that serves as a version although it holds a rounded time: a step reads it, a later one
/// compares it, and some step writes it. Two writes within one tick of that time then leave the version as it was, and
/// whether two runs of ours fall within one is luck.
///
/// `inspections` are parallel to the steps.
[[nodiscard]] std::vector<std::string> coarse_versions(const Scenario& scenario, const Dialect& dialect,
                                                       const Catalog& catalog,
                                                       const std::vector<Inspection>& inspections);

}  // namespace isoprobe
