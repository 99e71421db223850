#pragma once

#include <set>
#include <string>
#include <vector>

#include "drivers/inspector.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

/// What the text of a routine says that it may do.

namespace isoprobe::postgres {

/// Whether it may change more than rows, or run dynamic SQL. One in a language that we cannot read may.
[[nodiscard]] bool may_run_ddl(const std::string& language, const std::string& body);

/// Whether the functions of this extension are known to run no queries.
[[nodiscard]] bool is_harmless_extension(const std::string& name);

/// The names that stand where the table of an INSERT, UPDATE, DELETE or MERGE does. Some may be no table's.
[[nodiscard]] std::set<std::string> write_targets(const std::string& sql);

/// The names in `sql`, without those that are only the table of a plain INSERT.
[[nodiscard]] std::set<std::string> names_beyond_inserts(const std::string& sql);

/// What the writes in some SQL do to rows that are there already, by the names of their tables.
struct RowHandling {
  std::set<std::string> changed;
  std::set<std::string> left_alone;  ///< ON CONFLICT DO NOTHING
};
[[nodiscard]] RowHandling row_handling(const std::string& sql);

/// The tables of the inserts whose ON CONFLICT names a key.
[[nodiscard]] std::set<std::string> upsert_targets(const std::string& sql);

/// Each locking clause that covers several items of a FROM, with their names as written. The server locks them in the
/// order of the clause's OF list, or else of the FROM.
[[nodiscard]] std::vector<LockedJoin> locked_joins(const std::string& sql);

/// A routine, table or view, as far as it matters to a statement that names it.
struct Reachable {
  std::string name;                     ///< Empty for what can run without being named, like an operator's function.
  std::set<std::string> words;          ///< Of its body, or of all that a read of it runs.
  std::set<std::string> writing_words;  ///< Of all that a write to it runs.
  std::set<std::string> unreached;      ///< Phrases, as in PauseSupport.
  bool commits = false;
  bool runs_dynamic_sql = false;  ///< So it may get to anything.
};

/// The names and keywords in `sql`, without the UPDATE of a locking clause, which writes nothing.
[[nodiscard]] std::set<std::string> reaching_words(const std::string& sql);

/// All that `start` may get to, by way of names, in one: their phrases, and whether one of them commits.
[[nodiscard]] Reachable reach_from(Reachable start, const std::vector<Reachable>& all);

}  // namespace isoprobe::postgres
