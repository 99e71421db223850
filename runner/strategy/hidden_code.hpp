#pragma once

#include "drivers/catalog.hpp"
#include "drivers/statement.hpp"

namespace isoprobe {

/// Whether a statement may run more than its text shows: a routine, a trigger, a rule, a view or a cascade.
[[nodiscard]] bool runs_hidden_code(const StatementInfo& info, const Catalog& catalog);

}  // namespace isoprobe
