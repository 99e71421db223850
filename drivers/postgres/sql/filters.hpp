#pragma once

#include "drivers/postgres/sql/parse_tree.hpp"
#include "drivers/postgres/sql/tokens.hpp"
#include "drivers/statement.hpp"

namespace isoprobe::postgres {

/// Notes in `access.pinned` the columns of `relation` that a WHERE clause ties to constants, as `id = 1` and
/// `id in (1, 2)` do. True if the clause does nothing else.
bool pin_columns(const Json& filter, const Json& relation, const Tokens& tokens, Access& access);

}  // namespace isoprobe::postgres
