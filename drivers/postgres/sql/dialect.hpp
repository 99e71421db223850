#pragma once

#include "drivers/dialect.hpp"
#include "drivers/postgres/sql/edit/levels.hpp"
#include "drivers/postgres/sql/edit/locking_reads.hpp"

namespace isoprobe::postgres {

/// PostgreSQL's dialect. It has no state, so all threads share it.
[[nodiscard]] const Dialect& dialect();

}  // namespace isoprobe::postgres
