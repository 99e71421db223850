#pragma once

#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "runner/model/scenario.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {

/// Reads a scenario whose `setup_file` is relative to the source's folder. Throws InputError.
[[nodiscard]] Scenario read_scenario(const Source& source, const Dialect& dialect);

/// Only its `engines`, which decide the dialect to read it in. Throws InputError.
[[nodiscard]] std::vector<std::string> read_engines(const Source& source);

/// The keys that a scenario file may have.
[[nodiscard]] const std::vector<std::string>& scenario_keys();

}  // namespace isoprobe
