#pragma once

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {

/// Whether a statement of a dump is left out, because it concerns the server or the database that was dumped.
[[nodiscard]] bool concerns_dump_source(const Tokens& statement);

/// Whether the setup goes on if this statement of a dump fails. `after_create`: the dump has created something already.
[[nodiscard]] bool is_optional_in_dump(const Tokens& statement, bool after_create);

}  // namespace isoprobe::postgres
