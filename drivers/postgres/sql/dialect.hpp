#pragma once

#include "drivers/dialect.hpp"
#include "drivers/postgres/sql/levels.hpp"
#include "drivers/postgres/sql/selects.hpp"

namespace isoprobe::postgres {

/// PostgreSQL's dialect. It has no state, so all threads share it.
[[nodiscard]] const Dialect& dialect();

}  // namespace isoprobe::postgres
