#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "drivers/postgres/connection/session_pool.hpp"
#include "drivers/postgres/workspace/catalog/schema.hpp"
#include "drivers/reply.hpp"

namespace isoprobe::postgres {

/// The schema of the logs and their triggers' functions, which no query about the user's objects may find.
inline constexpr const char* undo_schema = "isoprobe_undo";

/// Follows the changes to large tables, so that comparing and undoing a run costs only what it wrote.
///
/// A trigger appends each old and new version of a row to a log, inside the transaction that writes it, so an abort
/// takes the entry back. It fires after the write and only inserts, and only the control connection reads the log. So
/// it takes no row lock, waits for nobody, and gives serializable no dependency.
///
/// A row that is put back lies elsewhere in its table; see Setup::moved_tables.
class UndoLog {
 public:
  UndoLog() = default;
  /// For the large ones among the tables that `tracking` tracks, which is a part of `whole`. It takes a superuser.
  UndoLog(const Schema& whole, const Schema& tracking);

  [[nodiscard]] bool empty() const { return logs_.empty(); }

  /// Makes the schema leave these tables to the log.
  void take_over(Schema& schema) const;

  /// Makes empty logs. Call it each time that the setup has run.
  void install(SessionPool& pool);

  /// Each table as a partial one that has not changed.
  [[nodiscard]] Tables unchanged() const;

  /// Each as a partial table, with all that has been committed since the last `install` or `undo`.
  [[nodiscard]] Tables changes(SessionPool& pool) const;

  /// The same, except that a table which was truncated comes whole.
  [[nodiscard]] Tables contents(SessionPool& pool) const;

  /// Brings a table from the setup's rows to `wanted`, which is from `contents`. It need not have a log here.
  void apply(SessionPool& pool, const Schema& schema, const TableRows& wanted) const;

  /// Puts the rows back. False if only the setup can: a table was truncated, or a row cannot be inserted again.
  [[nodiscard]] bool undo(SessionPool& pool);

  /// Whether `undo` has anything to do.
  [[nodiscard]] bool has_entries(SessionPool& pool) const { return !written_logs(pool).empty(); }

  /// Those in which `undo` has put a row back since `install`.
  [[nodiscard]] const std::set<std::string>& moved() const { return moved_; }

 private:
  struct Log {
    Table table;
    Storage storage;
    std::string name;
  };

  [[nodiscard]] std::vector<const Log*> written_logs(SessionPool& pool) const;

  std::vector<Log> logs_;
  std::set<std::string> moved_;
  std::size_t undos_ = 0;
};

}  // namespace isoprobe::postgres
