#pragma once

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {

/// Whether a statement of a dump is left out, because it concerns the server or the database that was dumped.
[[nodiscard]] bool concerns_dump_source(const Tokens& statement);

/// `after_create`: the dump has created something already.
[[nodiscard]] ScriptStatement::Need need_in_dump(const Tokens& statement, bool after_create);

}  // namespace isoprobe::postgres
