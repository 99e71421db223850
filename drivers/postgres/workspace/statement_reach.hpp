#pragma once

#include <string>

#include "drivers/inspector.hpp"
#include "drivers/postgres/workspace/reach.hpp"

namespace isoprobe::postgres {

/// What it means for other sessions that `sql` has this `reach`.
[[nodiscard]] Effects statement_reach(const std::string& sql, const Reach& reach, const Catalog& catalog);

}  // namespace isoprobe::postgres
