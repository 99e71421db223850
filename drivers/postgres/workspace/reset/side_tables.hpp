#pragma once

#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/catalog/schema.hpp"
#include "drivers/reply.hpp"

/// Side tables hold data that no INSERT can put back: each materialized view is one, and so are all large objects.
namespace isoprobe::postgres {

/// The populated materialized views in the schema's order, and then the `large_objects` if asked for. Rows are sorted.
[[nodiscard]] Tables read_side_tables(SessionPool& pool, const Schema& schema, bool large_objects);

/// Tries to make the side tables hold what is `wanted`, once the tables hold the rows that went with it. That can
/// fail: a view may have been out of date, or generate values of its own.
void restore_side_tables(SessionPool& pool, const Schema& schema, const Tables& wanted);

}  // namespace isoprobe::postgres
