#include "runner/strategy/advisory.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace isoprobe {
namespace {

using Role = Action::Role;

/// Beyond this, one table lock is cheaper than a statement for each key.
constexpr std::size_t most_keys = 64;

std::string lock_name(const std::string& table, const std::vector<std::string>& key, LockMode mode) {
  return fmt::format("{} {}\n{}", mode == LockMode::share ? "share" : "exclusive", table, fmt::join(key, "\n"));
}

void raise(std::map<std::string, LockMode>& tables, const Table& root, LockMode mode) {
  LockMode& wanted = tables.emplace(root.sql_name, mode).first->second;
  wanted = std::max(wanted, mode);
}

/// Every combination of the values that a filter allows the key's columns; none unless it pins them all.
std::vector<KeyValue> pinned_keys(const Access& access, const std::vector<const TableColumn*>& columns) {
  std::vector<KeyValue> keys{{columns, {}}};
  for (const TableColumn* column : columns) {
    const auto values = access.pinned.find(column->name);
    if (values == access.pinned.end() || keys.size() * values->second.size() > most_keys) return {};
    std::vector<KeyValue> longer;
    for (const KeyValue& key : keys) {
      for (const std::string& value : values->second) longer.emplace_back(key).values.push_back(value);
    }
    keys = std::move(longer);
  }
  return keys;
}

/// The key of each row of an INSERT; none unless all are constants.
std::vector<KeyValue> inserted_keys(const Access& access, const Table& named,
                                    const std::vector<const TableColumn*>& columns) {
  std::vector<std::string> names = access.insert_columns;
  for (const TableColumn& column : named.columns) {
    if (access.insert_columns.empty()) names.push_back(column.name);
  }
  std::vector<KeyValue> keys;
  for (const auto& row : access.insert_rows) {
    KeyValue& key = keys.emplace_back(KeyValue{columns, {}});
    for (const TableColumn* column : columns) {
      const auto position =
          static_cast<std::size_t>(std::find(names.begin(), names.end(), column->name) - names.begin());
      if (position >= std::min(names.size(), row.size()) || !row[position] || keys.size() > most_keys) return {};
      key.values.push_back(*row[position]);
    }
  }
  return keys;
}

}  // namespace

struct AdvisoryRules::Needs {
  TableLocks tables;
  std::vector<std::pair<const Table*, KeyValue>> written_keys;
};

std::vector<Action> AdvisoryRules::plan(const std::string& sql, const std::string& locking_sql,
                                        const StatementInfo& info, bool read_only, const HeldLocks& held) const {
  std::vector<Action> actions;
  if (is_opaque(info)) {
    lock_tables(all_tables(), held, actions);
    actions.push_back({Role::own, sql});
    return actions;
  }
  Needs needs;
  const Table* read_root = nullptr;
  std::vector<KeyValue> read_keys;
  for (const Access& access : info.accesses) {
    const Table* root = root_of(access);
    if (root == nullptr) continue;
    if (access.mode != Access::Mode::read) {
      add_write(access, *root, needs);
      continue;
    }
    // A read-only transaction may lock tables but not rows.
    std::vector<KeyValue> keys = keys_of(access, *root);
    if (keys.empty() || read_only || info.row_lock == StatementInfo::RowLock::weak) {
      raise(needs.tables, *root, LockMode::share);
    } else {
      read_root = root;
      read_keys = std::move(keys);
    }
  }
  lock_tables(needs.tables, held, actions);
  for (const auto& [root, key] : needs.written_keys) {
    if (!holds(*root, key, LockMode::exclusive, held)) actions.push_back(try_lock(*root, key, LockMode::exclusive));
  }
  if (read_root == nullptr) {
    actions.push_back({Role::own, sql});
    return actions;
  }
  // The statement can lock its own rows only if it returns every row of its keys, and nothing else.
  const Access& main = info.accesses.front();
  const bool exact = main.row_for_row && main.pinned.size() == read_keys.front().columns.size() &&
                     catalog_.find(main.schema, main.table) == read_root;
  const std::string& locking = info.row_lock == StatementInfo::RowLock::waits ? sql : locking_sql;
  read_by_key(*read_root, read_keys, sql, exact ? locking : "", held, actions);
  return actions;
}

void AdvisoryRules::read_by_key(const Table& root, const std::vector<KeyValue>& keys, const std::string& sql,
                                const std::string& locking_sql, const HeldLocks& held,
                                std::vector<Action>& actions) const {
  const bool bag = bags_.contains(root.sql_name);
  const bool read_first = !locking_sql.empty() && !bag;
  const std::size_t own = actions.size();
  if (read_first) actions.push_back({Role::own, locking_sql, "", keys.size(), 0});
  for (const KeyValue& key : keys) {
    const bool locked = holds(root, key, LockMode::share, held);
    const std::string probe = dialect_.lock_rows(root, key);
    if (bag || locked) {
      if (!locked) actions.push_back(try_lock(root, key, LockMode::share));
      if (locking_sql.empty()) actions.push_back({Role::added, probe});
      continue;
    }
    if (!read_first || keys.size() > 1) actions.push_back({Role::probe, probe, "", 1, read_first ? 1U : 2U});
    actions.push_back(try_lock(root, key, LockMode::share));
    if (!read_first) actions.push_back({Role::reread, probe});
  }
  if (!read_first) return actions.push_back({Role::own, locking_sql.empty() ? sql : locking_sql});
  if (actions.size() > own + 1) actions.push_back({Role::reread, locking_sql});
  actions[own].then_skip = actions.size() - own - 1;
}

void AdvisoryRules::add_write(const Access& access, const Table& root, Needs& needs) const {
  const std::vector<const TableColumn*> columns = key_of(root);
  const std::vector<KeyValue> keys = keys_of(access, root);
  const bool moves_key = std::any_of(columns.begin(), columns.end(),
                                     [&](const TableColumn* column) { return access.assigned.contains(column->name); });
  // Such a conflict can land on the row of any key.
  const bool other_conflict = access.on_conflict && (root.other_unique || bags_.contains(root.sql_name));
  const bool adds_rows = access.mode == Access::Mode::insert || access.mode == Access::Mode::merge;
  const bool unknown_keys = !columns.empty() && (moves_key || other_conflict || (adds_rows && keys.empty()));
  if (unknown_keys && !literal_) return raise(needs.tables, root, LockMode::exclusive);
  for (const KeyValue& key : keys) needs.written_keys.emplace_back(&root, key);
  // A plain insert has no filter, and the lock that any write takes keeps it from the readers of a keyless table.
  const bool blind = columns.empty() && access.mode == Access::Mode::insert && !access.on_conflict;
  if (keys.empty() && !blind) raise(needs.tables, root, LockMode::share);
}

std::vector<Action> AdvisoryRules::cover(const std::vector<const StatementInfo*>& statements,
                                         const HeldLocks& held) const {
  TableLocks tables;
  for (const StatementInfo* info : statements) {
    if (is_opaque(*info)) tables = all_tables();
    for (const Access& access : info->accesses) {
      if (const Table* root = root_of(access)) raise(tables, *root, LockMode::exclusive);
    }
  }
  std::vector<Action> actions;
  lock_tables(tables, held, actions);
  return actions;
}

bool AdvisoryRules::is_opaque(const StatementInfo& info) const {
  if (!touches_rows(info.kind)) return false;
  if (may_touch_any_table(info.kind) || info.hidden_reads || catalog_.hidden_calls) return true;
  const auto calls = [&](const std::string& name) { return catalog_.functions.contains(name); };
  const auto hides = [&](const Access& access) {
    const Table* root = root_of(access);
    if (root == nullptr || access.mode == Access::Mode::read) return root != nullptr && root->hidden_reads;
    const bool only_adds = access.mode == Access::Mode::insert && access.assigned.empty();
    return root->hidden_writes || (root->cascades && !only_adds);
  };
  return std::any_of(info.functions.begin(), info.functions.end(), calls) ||
         std::any_of(info.accesses.begin(), info.accesses.end(), hides);
}

AdvisoryRules::TableLocks AdvisoryRules::all_tables() const {
  TableLocks tables;
  for (const Table& table : catalog_.tables) {
    if (table.lockable && table.root == table.sql_name) tables[table.sql_name] = LockMode::exclusive;
  }
  return tables;
}

const Table* AdvisoryRules::root_of(const Access& access) const {
  const Table* table = catalog_.find(access.schema, access.table);
  return table == nullptr ? nullptr : catalog_.find(table->root);
}

std::vector<const TableColumn*> AdvisoryRules::key_of(const Table& root) const {
  std::vector<const TableColumn*> columns;
  const auto bag = bags_.find(root.sql_name);
  for (std::size_t i = 0; i < root.columns.size(); ++i) {
    const TableColumn& column = root.columns[i];
    const bool in_key = bag == bags_.end() ? std::count(root.key.begin(), root.key.end(), i) > 0
                                           : std::count(bag->second.begin(), bag->second.end(), column.name) > 0;
    if (in_key && (!column.hashable || column.computed || root.inherited)) return {};
    if (in_key) columns.push_back(&column);
  }
  return columns;
}

std::vector<KeyValue> AdvisoryRules::keys_of(const Access& access, const Table& root) const {
  const std::vector<const TableColumn*> columns = key_of(root);
  if (columns.empty() || access.mode == Access::Mode::merge) return {};
  return access.mode == Access::Mode::insert
             ? inserted_keys(access, *catalog_.find(access.schema, access.table), columns)
             : pinned_keys(access, columns);
}

void AdvisoryRules::lock_tables(const TableLocks& tables, const HeldLocks& held, std::vector<Action>& actions) const {
  for (const auto& [table, mode] : tables) {
    const std::string name = lock_name(table, {}, mode);
    if (held.contains(name) || held.contains(lock_name(table, {}, LockMode::exclusive))) continue;
    actions.push_back({Role::added, dialect_.lock_table(table, mode), name});
  }
}

bool AdvisoryRules::holds(const Table& root, const KeyValue& key, LockMode mode, const HeldLocks& held) const {
  // The article counts any lock taken by a read as enough for a write.
  return held.contains(lock_name(root.sql_name, key.values, LockMode::exclusive)) ||
         ((mode == LockMode::share || literal_) &&
          held.contains(lock_name(root.sql_name, key.values, LockMode::share)));
}

Action AdvisoryRules::try_lock(const Table& root, const KeyValue& key, LockMode mode) const {
  return {Role::try_lock, dialect_.try_lock(root, key, mode), lock_name(root.sql_name, key.values, mode)};
}

}  // namespace isoprobe
