#pragma once

#include <map>
#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/dialect.hpp"
#include "drivers/statement.hpp"
#include "runner/strategy/keys.hpp"
#include "runner/strategy/plan.hpp"

namespace isoprobe {

/// The rules of the advisory-lock strategy; docs/strategies.md has the main ones. The rest get the narrowest safe lock:
/// - A read by key with a further condition locks the key first: FOR SHARE would skip a row that does not match.
/// - A read that cannot lock its rows, a join and a subquery take SHARE on each table.
/// - ON CONFLICT on a bag, or with a second unique constraint, takes EXCLUSIVE: it can land on any key's row.
/// - An insert into a table with no key takes nothing: its own lock conflicts with every reader's SHARE.
/// - What ROLLBACK TO undoes is locked before the savepoint, with the tables that its foreign keys check: the rollback
///   frees the locks, but the application still knows what it read.
/// - Views, routines, triggers, policies, cascades and cursors take EXCLUSIVE on every table.
class AdvisoryRules {
 public:
  /// `literal` leaves out the two rules that the article does not have.
  AdvisoryRules(const Dialect& dialect, const Catalog& catalog, const Bags& bags, bool literal)
      : dialect_(dialect), catalog_(catalog), finder_(catalog, bags), literal_(literal) {}

  /// What to send for `sql`. `locking_sql` is the same with FOR SHARE, or empty if it cannot take that.
  [[nodiscard]] std::vector<Action> plan(const std::string& sql, const std::string& locking_sql,
                                         const StatementInfo& info, bool read_only, const HeldLocks& held) const;

  /// The table locks that cover these statements, whatever keys they use when they run.
  [[nodiscard]] std::vector<Action> cover(const std::vector<const StatementInfo*>& statements,
                                          const HeldLocks& held) const;

 private:
  /// By sql_name, so that every statement takes its table locks in the same order.
  using TableLocks = std::map<std::string, LockMode>;
  struct KeyRead;
  struct Needs;

  // Which locks a statement needs.

  [[nodiscard]] TableLocks all_tables() const;
  [[nodiscard]] Needs needs_of(const StatementInfo& info, bool read_only) const;
  void add_read(const Access& access, const Table& root, bool can_lock_rows, Needs& needs) const;
  void add_write(const Access& access, const Table& root, Needs& needs) const;
  /// Whether the statement returns every row of its keys and nothing else, so that it can lock those rows itself.
  [[nodiscard]] bool returns_rows_of_keys(const StatementInfo& info, const KeyRead& read) const;

  // The actions that take them.

  [[nodiscard]] std::vector<Action> lock_tables(const TableLocks& tables, const HeldLocks& held) const;
  [[nodiscard]] bool holds(const Table& root, const KeyValue& key, LockMode mode, const HeldLocks& held) const;
  [[nodiscard]] Action try_lock(const Table& root, const KeyValue& key, LockMode mode) const;
  /// Adds a read that locks its own rows, then a try-lock for each key that had none, then the read again.
  void read_then_lock(const KeyRead& read, const std::string& locking_sql, const HeldLocks& held,
                      std::vector<Action>& actions) const;
  /// Adds the locks that go before a read. With `lock_rows`, statements of their own lock the rows too.
  void lock_before_read(const KeyRead& read, bool lock_rows, const HeldLocks& held, std::vector<Action>& actions) const;

  const Dialect& dialect_;
  const Catalog& catalog_;
  KeyFinder finder_;
  bool literal_;
};

}  // namespace isoprobe
