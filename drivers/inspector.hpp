#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/reply.hpp"

namespace isoprobe {

/// What the server says of a statement without running it.
struct Inspection {
  std::optional<SqlError> error;
  std::vector<Column> columns;
  std::vector<std::size_t> lockable;  ///< Which of its SELECT … FROM can take a row lock.
  std::string unlockable = {};        ///< Why there is no telling which locks its reads need, if there is none.
};

/// All that a statement may get to, through routines, views, triggers, defaults and cascading keys.
struct StatementReach {
  /// Whose time it may read: that of its transaction's start, or a later one too.
  enum class ClockUse { none, transaction, statement };

  bool is_unbounded = true;    ///< It may do anything, so the rest says nothing.
  std::set<std::string> seen;  ///< The tables that it may read or write, by sql_name.
  std::set<std::string> written;
  std::set<std::string> sequences;  ///< Those that it may use other than through the default of a column.
  bool sets_sequences = false;
  ClockUse clock = ClockUse::none;
  bool locks_rows = false;  ///< Rows that it only reads.
  bool locks_tables = false;
  bool takes_user_locks = false;  ///< Locks that belong to no table.
  bool uses_notifications = false;
  bool sees_other_sessions = false;  ///< Their locks, transaction ids or snapshots.
};

/// The part of a workspace that checks statements against the loaded schema, before any run.
class Inspector {
 public:
  virtual ~Inspector() = default;

  [[nodiscard]] virtual Inspection inspect(const std::string& sql) = 0;
  [[nodiscard]] virtual Inspection inspect_condition(const std::string& condition) = 0;
  /// One for each statement. A driver that bounds a reach promises that sessions meet only as docs/searching.md says.
  [[nodiscard]] virtual std::vector<StatementReach> reach(const std::vector<std::string>& statements) {
    return std::vector<StatementReach>(statements.size());
  }
  /// Runs a statement outside the sessions, so that later inspections see what it defines. A reset undoes it.
  virtual std::optional<SqlError> rehearse(const std::string& sql) = 0;
};

}  // namespace isoprobe
