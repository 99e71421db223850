#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"

namespace isoprobe::postgres {

/// By sql_name.
using TableNames = std::set<std::string>;

/// What it takes to read one table and to fill it again.
struct Storage {
  std::size_t pages = 0;             ///< Right after the setup.
  bool tracked = true;               ///< Its rows are read and put back; see Scope.
  bool logged = false;               ///< It is not tracked, since an UndoLog follows its changes.
  bool in_reach = true;              ///< A step or a condition may read it.
  bool hides_rows = false;           ///< Row security applies to the control connection.
  bool forces_row_security = false;  ///< It does for the table's owner too.
  std::vector<std::string> suspend;  ///< Disables triggers, rules and forced policies,
  std::vector<std::string> resume;   ///< and enables them again.
};

/// The catalog, and what else it takes to fill its tables again.
struct Schema {
  Catalog catalog;
  bool foreign_keys = false;               ///< Some table has one.
  bool functions_run_ddl = false;          ///< Some function may change more than rows.
  bool skips_foreign_keys = false;         ///< Filling the tables switches them off, which takes a superuser.
  bool has_untracked_referrers = false;    ///< Some foreign key leads from a table that is not tracked to one that is.
  std::map<std::string, Storage> storage;  ///< For each of the catalog's tables, by sql_name.
  std::vector<std::string> materialized;   ///< Populated materialized views.

  /// Those that store rows, in the catalog's order.
  [[nodiscard]] std::vector<const Table*> tracked_tables() const;
};

/// Reads what the scratch database, or the scratch schema that is first on the search path, holds.
[[nodiscard]] Schema read_schema(SessionPool& pool, const ServerFacts& facts);

/// A query for one text: the sizes that the planner has on record for the tables there.
[[nodiscard]] std::string statistics_query(const ServerFacts& facts);

}  // namespace isoprobe::postgres
