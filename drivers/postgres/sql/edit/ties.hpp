#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "drivers/dialect.hpp"

namespace isoprobe::postgres {

/// See Dialect::tie_breakers. None if the query's ORDER BY is not found.
[[nodiscard]] std::vector<TieBreaker> tie_breakers(const std::string& sql, std::size_t columns);

}  // namespace isoprobe::postgres
