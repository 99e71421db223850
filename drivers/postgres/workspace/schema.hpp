#pragma once

#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"

namespace isoprobe::postgres {

/// The catalog, and what else it takes to fill its tables again.
struct Schema {
  Catalog catalog;
  bool foreign_keys = false;              ///< Some table has one.
  bool functions_run_ddl = false;         ///< Some function may change more than rows.
  std::vector<std::string> suspend;       ///< Disables triggers, rules and forced policies,
  std::vector<std::string> resume;        ///< and enables them again.
  std::vector<std::string> materialized;  ///< Populated materialized views.
};

/// Reads what the scratch database, or the scratch schema that is first on the search path, holds.
[[nodiscard]] Schema read_schema(SessionPool& pool, const ServerFacts& facts);

/// A query for one text: the sizes that the planner has on record for the tables there.
[[nodiscard]] std::string statistics_query(const ServerFacts& facts);

}  // namespace isoprobe::postgres
