#pragma once

#include <map>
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

/// Tables by sql_name, each with whether it is written.
using TouchedTables = std::map<std::string, bool>;

/// What `now` has and `before` has not.
[[nodiscard]] inline TouchedTables newly_touched(TouchedTables now, const TouchedTables& before) {
  std::erase_if(
      now, [&](const auto& table) { return before.contains(table.first) && before.at(table.first) >= table.second; });
  return now;
}

/// A locking read that takes a row of each of several tables, one after the other, for each row of its result.
struct LockedJoin {
  std::vector<std::string> tables;  ///< By sql_name, in that order.
  bool is_exclusive = false;
};

/// What a statement may read, write and lock, through routines, views, triggers, defaults and cascading keys too.
///
/// It fails closed: a statement that gets to anything not known to be harmless is unbounded. It is still only a
/// prediction, which Inspector::touched_tables audits.
struct Effects {
  /// Whose time it may read: that of its transaction's start, or a later one too.
  enum class ClockUse { none, transaction, statement };

  bool is_unbounded = true;    ///< It may do anything, so the rest says nothing.
  std::set<std::string> seen;  ///< The tables that it may read or write, by sql_name.
  std::set<std::string> written;
  std::set<std::string> read_by_routines;  ///< Those that a routine may do more with than insert rows.
  std::set<std::string> upserted;          ///< Those with an insert that provides for a conflict on one of their keys.
  std::set<std::string> changed;           ///< Those of `written` whose rows it may update or delete.
  std::set<std::string> inserted_if_absent;  ///< Those where it may meet a row with its key, and leave that unlocked.
  std::vector<LockedJoin> locked_joins;
  std::set<std::string> sequences;  ///< Those that it may use other than through the default of a column.
  bool sets_sequences = false;
  ClockUse clock = ClockUse::none;
  bool locks_rows = false;  ///< Rows that it only reads.
  bool locks_tables = false;
  bool passes_over_locks = false;  ///< It may go on, or fail, where it would have to wait.
  bool frees_locks_early = false;  ///< It may catch an error, which undoes a part of its work.
  bool takes_user_locks = false;   ///< Locks that belong to no table.
  bool uses_notifications = false;
  bool sees_other_sessions = false;    ///< Their locks, transaction ids or snapshots.
  bool calls_routines = false;         ///< Any that are not built in, even harmless ones.
  bool calls_stable_routines = false;  ///< Such a one reads by its caller's snapshot, however late it runs.
  bool was_widened = false;            ///< It has touched more than its text shows, so that names no rows.

  void widen(const TouchedTables& touched) {
    for (const auto& [table, writes] : touched) {
      was_widened = locks_rows = true;
      seen.insert(table);
      read_by_routines.insert(table);
      if (writes) changed.insert(*written.insert(table).first);
    }
  }
};

/// The part of a workspace that checks statements against the loaded schema, before any run.
class Inspector {
 public:
  virtual ~Inspector() = default;

  [[nodiscard]] virtual Inspection inspect(const std::string& sql) = 0;
  [[nodiscard]] virtual Inspection inspect_condition(const std::string& condition) = 0;
  /// One for each statement. A driver that bounds them promises that sessions meet only as a Footprint can tell.
  [[nodiscard]] virtual std::vector<Effects> effects(const std::vector<std::string>& statements) {
    return std::vector<Effects>(statements.size());
  }
  /// What the server says that the session's open transaction has touched so far, by whatever code. A driver that
  /// bounds effects must tell.
  [[nodiscard]] virtual TouchedTables touched_tables(std::size_t /*session*/) { return {}; }

  /// Runs a statement outside the sessions, so that later inspections see what it defines. A reset undoes it.
  virtual std::optional<SqlError> rehearse(const std::string& sql) = 0;
};

}  // namespace isoprobe
