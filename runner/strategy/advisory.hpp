#pragma once

#include <map>
#include <string>
#include <vector>

#include "runner/strategy/plan.hpp"

namespace isoprobe {

/// For each bag table, by its sql_name, the columns of its key.
using Bags = std::map<std::string, std::vector<std::string>>;

/// The rules of the advisory-lock strategy; docs/strategies.md gives the reason for each.
class AdvisoryRules {
 public:
  /// `literal` leaves out the two rules that the article does not have.
  AdvisoryRules(const Dialect& dialect, const Catalog& catalog, const Bags& bags, bool literal)
      : dialect_(dialect), catalog_(catalog), bags_(bags), literal_(literal) {}

  /// What to send for `sql`. `locking_sql` is the same with FOR SHARE, or empty if it cannot take that.
  [[nodiscard]] std::vector<Action> plan(const std::string& sql, const std::string& locking_sql,
                                         const StatementInfo& info, bool read_only, const HeldLocks& held) const;

  /// The table locks that cover these statements, whatever keys they turn out to use.
  [[nodiscard]] std::vector<Action> cover(const std::vector<const StatementInfo*>& statements,
                                          const HeldLocks& held) const;

 private:
  using TableLocks = std::map<std::string, LockMode>;
  struct Needs;

  [[nodiscard]] bool is_opaque(const StatementInfo& info) const;
  [[nodiscard]] TableLocks all_tables() const;
  [[nodiscard]] const Table* root_of(const Access& access) const;
  [[nodiscard]] std::vector<const TableColumn*> key_of(const Table& root) const;
  [[nodiscard]] std::vector<KeyValue> keys_of(const Access& access, const Table& root) const;
  void add_write(const Access& access, const Table& root, Needs& needs) const;
  void lock_tables(const TableLocks& tables, const HeldLocks& held, std::vector<Action>& actions) const;
  [[nodiscard]] bool holds(const Table& root, const KeyValue& key, LockMode mode, const HeldLocks& held) const;
  [[nodiscard]] Action try_lock(const Table& root, const KeyValue& key, LockMode mode) const;
  void read_by_key(const Table& root, const std::vector<KeyValue>& keys, const std::string& sql,
                   const std::string& locking_sql, const HeldLocks& held, std::vector<Action>& actions) const;

  const Dialect& dialect_;
  const Catalog& catalog_;
  const Bags& bags_;
  bool literal_;
};

}  // namespace isoprobe
