#pragma once

#include <string_view>

#include "drivers/dialect.hpp"

namespace isoprobe::postgres {

/// Splits a script as psql would read it, COPY data included. See Dialect::read_script.
[[nodiscard]] Script read_script(std::string_view text, bool dump);

}  // namespace isoprobe::postgres
