#pragma once

#include <string>

#include "drivers/statement.hpp"

namespace isoprobe::postgres {

/// What libpg_query's parse tree says about one statement.
[[nodiscard]] StatementInfo analyse(const std::string& sql);

}  // namespace isoprobe::postgres
