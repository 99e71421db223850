#pragma once

#include <cstddef>

#include "drivers/reply.hpp"

namespace isoprobe::postgres {

// Restored rows behave like fresh ones while a table and its dead rows stay in one page that is too empty to be
// pruned: the order of rows, the plans and the page-level predicate locks are then the same.

/// Extra columns for `select_rows`: where each row lies, and its size.
inline constexpr const char* layout_columns = ", ctid, pg_column_size(isoprobe_row.*)";
inline constexpr std::size_t layout_column_count = 2;

/// Whether a table might outgrow its page in one more run, going by the `runs` so far. Rows end in `layout_columns`.
[[nodiscard]] bool is_crowded(const Reply& table, std::size_t runs);

}  // namespace isoprobe::postgres
