#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "drivers/dialect.hpp"

namespace isoprobe {

/// Each blocks the ones that it would block as a row lock, and `table` blocks even plain reads.
enum class LockStrength { none, key_share, share, update, exclusive, table };

/// What a step may do to some rows of one table. Its pointers are into a catalog, and last no longer.
struct RowAccess {
  std::string table;
  /// For some columns of the primary key, the values that the rows can have there. With none, it may be any row.
  std::map<const TableColumn*, std::vector<std::string>> keys = {};
  bool reads = false;
  bool writes = false;
  LockStrength lock = LockStrength::none;
  bool is_one_row = false;
  bool generates_keys = false;  ///< It inserts rows whose keys no other such insert gets.
  bool sees_row_order = false;  ///< What it does can depend on where the rows lie.
  bool took_nothing = false;    ///< A run has shown it to find no row to write or lock, so it keeps nobody waiting.

  auto operator<=>(const RowAccess&) const = default;
};

// Names for Footprint::advances.
inline constexpr const char* clock_name = "(clock)";
inline constexpr const char* notifications_name = "(notifications)";
inline constexpr const char* predicate_locks_name = "(predicate locks)";

/// All by which one step, or the abort of a transaction, can affect another session or be affected by one.
struct Footprint {
  bool touches_everything = false;
  std::vector<RowAccess> accesses;
  std::vector<RowAccess> snapshot;  ///< Of later steps, for which this one fixes what they see.
  std::vector<RowAccess> ended;     ///< Of the transaction that it ends: it shows their writes and frees their locks.
  /// Names of things that remember the order in which they are used, such as a sequence or the clock.
  std::set<std::string> advances;
  std::set<std::string> watches;  ///< Those that it only looks at.

  /// All that others can tell of it before its transaction ends is that they must wait. See `commute_unless_waiting`.
  bool shows_only_by_waits = false;
  std::set<std::string> changed;  ///< For these two, see Effects.
  std::set<std::string> inserted_if_absent;

  auto operator<=>(const Footprint&) const = default;

  /// Adds what `work` does by itself.
  void add_work(const Footprint& work);
  /// Makes it the end of a transaction that has done `work`.
  void add_end(const Footprint& work, bool commits);
};

[[nodiscard]] bool may_share_rows(const RowAccess& a, const RowAccess& b, const Dialect& dialect);

/// Whether one of them may have to wait for the transaction of the other.
[[nodiscard]] bool may_block(const RowAccess& a, const RowAccess& b, const Dialect& dialect);

/// Whether it can matter which of the two comes first, if they are of different sessions.
[[nodiscard]] bool may_conflict(const Footprint& a, const Footprint& b, const Dialect& dialect);

/// Whether any two parts of them, of which the later has not had to wait, would have done the same the other way round.
/// Neither sees the other's rows before a commit, and locks that do not block one way do not block the other way.
[[nodiscard]] bool commute_unless_waiting(const Footprint& a, const Footprint& b);

}  // namespace isoprobe
