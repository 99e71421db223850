#pragma once

#include <set>
#include <string>
#include <vector>

#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/schema.hpp"

namespace isoprobe::postgres {

/// How far some statements get into a schema: through routines, views, rules, policies, triggers, defaults,
/// partitions and cascading keys, by the server's own definitions of those.
struct Reach {
  bool is_unbounded = false;     ///< They get to dynamic SQL, DDL, a foreign table or code that cannot be read.
  bool names_sequences = false;  ///< They, or their routines, draw from sequences other than through defaults.
  bool locks_rows = false;       ///< Some of it has a locking clause.
  bool calls_routines = false;
  std::set<std::string> words;  ///< Of the statements, and of all that they get to.
  TableNames seen;              ///< The tables that they may read or write.
  TableNames written;
};

[[nodiscard]] Reach reach_of(const std::vector<std::string>& statements, const Schema& schema, SessionPool& pool,
                             const ServerFacts& facts);

/// The same for each statement by itself, on tables that the others may have filled.
[[nodiscard]] std::vector<Reach> reach_of_each(const std::vector<std::string>& statements, const Schema& schema,
                                               SessionPool& pool, const ServerFacts& facts);

}  // namespace isoprobe::postgres
