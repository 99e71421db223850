#pragma once

#include <set>
#include <string>
#include <vector>

#include "drivers/inspector.hpp"
#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/catalog/schema.hpp"

namespace isoprobe::postgres {

/// How far some statements get into a schema: through routines, views, rules, policies, triggers, defaults,
/// partitions and cascading keys, by the server's own definitions of those.
struct ReachedObjects {
  bool is_unbounded = false;     ///< They get to dynamic SQL, DDL, a foreign table or code that cannot be read.
  bool names_sequences = false;  ///< They, or their routines, take values from sequences other than through defaults.
  bool locks_rows = false;       ///< Some of it has a locking clause.
  bool calls_routines = false;
  std::set<std::string> words;  ///< Of the statements, and of all that they get to.
  TableNames seen;              ///< The tables that they may read or write.
  TableNames written;
  bool calls_stable_routines = false;
  bool catches_errors = false;
  TableNames read_by_routines;  ///< For these, see Effects.
  TableNames changed;
  TableNames inserted_if_absent;
  TableNames upserted;
  std::vector<LockedJoin> locked_joins;
};

[[nodiscard]] ReachedObjects objects_reached_by(const std::vector<std::string>& statements, const Schema& schema,
                                                SessionPool& pool, const ServerFacts& facts);

/// The same for each statement by itself, on tables that the others may have filled.
[[nodiscard]] std::vector<ReachedObjects> objects_reached_by_each(const std::vector<std::string>& statements,
                                                                  const Schema& schema, SessionPool& pool,
                                                                  const ServerFacts& facts);

/// Whether the statement is DDL, or runs SQL that is made while it runs or that an earlier one has left in the session.
[[nodiscard]] bool runs_unread_sql(const std::string& sql);

/// What it means for other sessions that `sql` has this `reach`.
[[nodiscard]] Effects effects_of(const std::string& sql, const ReachedObjects& reach, const Catalog& catalog);

}  // namespace isoprobe::postgres
