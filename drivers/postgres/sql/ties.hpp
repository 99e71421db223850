#pragma once

#include <cstddef>
#include <string>

namespace isoprobe::postgres {

/// An ordered query with all of its `columns` added to its ORDER BY: `order by a` becomes `order by a, 1, 2`.
[[nodiscard]] std::string break_ties(const std::string& sql, std::size_t columns, bool down);

}  // namespace isoprobe::postgres
