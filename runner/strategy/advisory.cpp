#include "runner/strategy/advisory.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <set>
#include <utility>

#include "runner/strategy/hidden_code.hpp"

namespace isoprobe {
namespace {

using Role = Action::Role;

/// A lock as HeldLocks has it. With no key, it is on the whole table.
std::string lock_name(const std::string& table, const std::vector<std::string>& key, LockMode mode) {
  return fmt::format("{} {}\n{}", mode == LockMode::share ? "share" : "exclusive", table, fmt::join(key, "\n"));
}

bool only_adds_rows(const Access& access) { return access.mode == Access::Mode::insert && access.assigned.empty(); }

/// Notes that the table needs a lock that is at least as strong as `mode`.
void need_table_lock(std::map<std::string, LockMode>& tables, const Table& root, LockMode mode) {
  LockMode& wanted = tables.emplace(root.sql_name, mode).first->second;
  if (mode == LockMode::exclusive) wanted = mode;
}

/// Notes the tables that the foreign keys of `root` read when they check this access.
void need_checked_tables(std::map<std::string, LockMode>& tables, const Catalog& catalog, const Access& access,
                         const Table& root) {
  const auto need_all = [&](const std::set<std::string>& names) {
    for (const std::string& name : names) tables.emplace(catalog.find(name)->root, LockMode::share);
  };
  if (access.mode == Access::Mode::read) return;

  if (access.mode != Access::Mode::remove) need_all(root.parents);
  if (!only_adds_rows(access)) need_all(root.children);
}

/// Looks for a key's row. A row that is found is locked by that, so the next `needless` actions are skipped.
Action probe_for_row(std::string sql, std::size_t needless) {
  return {.role = Role::probe, .sql = std::move(sql), .enough_rows = 1, .then_skip = needless};
}

}  // namespace

/// A read by key. Only the outermost SELECT can be one, so a statement has at most one.
struct AdvisoryRules::KeyRead {
  const Table* root = nullptr;
  std::vector<KeyValue> keys;  ///< Empty if the statement has no such read.
};

/// All that one statement must lock.
struct AdvisoryRules::Needs {
  TableLocks tables;
  std::vector<std::pair<const Table*, KeyValue>> written_keys;
  KeyRead read;
};

std::vector<Action> AdvisoryRules::plan(const std::string& sql, const std::string& locking_sql,
                                        const StatementInfo& info, bool read_only, const HeldLocks& held) const {
  const Needs needs = needs_of(info, read_only);

  std::vector<Action> actions = lock_tables(needs.tables, held);
  for (const auto& [root, key] : needs.written_keys) {
    if (!holds(*root, key, LockMode::exclusive, held)) actions.push_back(try_lock(*root, key, LockMode::exclusive));
  }
  if (needs.read.keys.empty()) {
    actions.push_back({Role::own, sql});
    return actions;
  }

  const bool has_locking_clause = info.row_lock == StatementInfo::RowLock::waits;
  const std::string& locking = has_locking_clause ? sql : locking_sql;
  const bool locks_own_rows = !locking.empty() && returns_rows_of_keys(info, needs.read);
  if (locks_own_rows && !finder_.is_bag(*needs.read.root)) {
    read_then_lock(needs.read, locking, held, actions);
  } else {
    lock_before_read(needs.read, !locks_own_rows, held, actions);
    actions.push_back({Role::own, locks_own_rows ? locking : sql});
  }
  return actions;
}

std::vector<Action> AdvisoryRules::cover(const std::vector<const StatementInfo*>& statements,
                                         const HeldLocks& held) const {
  TableLocks tables;
  for (const StatementInfo* info : statements) {
    if (runs_hidden_code(*info, catalog_)) tables = all_tables();
    for (const Access& access : info->accesses) {
      const Table* root = finder_.root_of(access);
      if (root == nullptr) continue;

      need_table_lock(tables, *root, LockMode::exclusive);
      // A check that fails locks nothing, and the savepoint lets the transaction go on with what it has learnt.
      need_checked_tables(tables, catalog_, access, *root);
    }
  }
  return lock_tables(tables, held);
}

AdvisoryRules::TableLocks AdvisoryRules::all_tables() const {
  TableLocks tables;
  for (const Table& table : catalog_.tables) {
    const bool is_root = table.root == table.sql_name;
    if (table.lockable && is_root) tables[table.sql_name] = LockMode::exclusive;
  }
  return tables;
}

AdvisoryRules::Needs AdvisoryRules::needs_of(const StatementInfo& info, bool read_only) const {
  Needs needs;
  if (runs_hidden_code(info, catalog_)) {
    needs.tables = all_tables();
    return needs;
  }

  // A read-only transaction may lock tables but not rows.
  const bool can_lock_rows = !read_only && info.row_lock != StatementInfo::RowLock::weak;
  for (const Access& access : info.accesses) {
    const Table* root = finder_.root_of(access);
    if (root == nullptr) continue;

    if (access.mode == Access::Mode::read) {
      add_read(access, *root, can_lock_rows, needs);
    } else {
      add_write(access, *root, needs);
    }
  }
  return needs;
}

void AdvisoryRules::add_read(const Access& access, const Table& root, bool can_lock_rows, Needs& needs) const {
  std::vector<KeyValue> keys = finder_.keys_of(access, root);
  if (can_lock_rows && !keys.empty()) {
    needs.read = {&root, std::move(keys)};
  } else {
    need_table_lock(needs.tables, root, LockMode::share);
  }
}

void AdvisoryRules::add_write(const Access& access, const Table& root, Needs& needs) const {
  const std::vector<const TableColumn*> columns = finder_.key_columns(root);
  const std::vector<KeyValue> keys = finder_.keys_of(access, root);
  const bool has_key = !columns.empty();

  const auto is_assigned = [&](const TableColumn* column) { return access.assigned.contains(column->name); };
  const bool moves_key = std::any_of(columns.begin(), columns.end(), is_assigned);
  const bool may_conflict_with_any_key = access.on_conflict && (root.other_unique || finder_.is_bag(root));
  const bool adds_rows = access.mode == Access::Mode::insert || access.mode == Access::Mode::merge;
  const bool adds_unknown_keys = adds_rows && keys.empty();
  const bool writes_unknown_keys = has_key && (moves_key || may_conflict_with_any_key || adds_unknown_keys);
  if (writes_unknown_keys && !literal_) {
    // SHARE would not shut out the readers of absent keys.
    need_table_lock(needs.tables, root, LockMode::exclusive);
    return;
  }

  for (const KeyValue& key : keys) needs.written_keys.emplace_back(&root, key);

  // A plain insert has no filter, and the lock that any write takes keeps it from the readers of a keyless table.
  const bool is_blind_insert = !has_key && access.mode == Access::Mode::insert && !access.on_conflict;
  if (keys.empty() && !is_blind_insert) need_table_lock(needs.tables, root, LockMode::share);
}

bool AdvisoryRules::returns_rows_of_keys(const StatementInfo& info, const KeyRead& read) const {
  const Access& main = info.accesses.front();
  const bool pins_only_key = main.pinned.size() == read.keys.front().columns.size();
  return main.row_for_row && pins_only_key && catalog_.find(main.schema, main.table) == read.root;
}

std::vector<Action> AdvisoryRules::lock_tables(const TableLocks& tables, const HeldLocks& held) const {
  std::vector<Action> actions;
  for (const auto& [table, mode] : tables) {
    const std::string name = lock_name(table, {}, mode);
    const bool is_held = held.contains(name) || held.contains(lock_name(table, {}, LockMode::exclusive));
    if (!is_held) actions.push_back({Role::added, dialect_.lock_table(table, mode), name});
  }
  return actions;
}

bool AdvisoryRules::holds(const Table& root, const KeyValue& key, LockMode mode, const HeldLocks& held) const {
  if (held.contains(lock_name(root.sql_name, key.values, LockMode::exclusive))) return true;

  // The article counts any lock taken by a read as enough for a write.
  const bool share_is_enough = mode == LockMode::share || literal_;
  return share_is_enough && held.contains(lock_name(root.sql_name, key.values, LockMode::share));
}

Action AdvisoryRules::try_lock(const Table& root, const KeyValue& key, LockMode mode) const {
  return {Role::try_lock, dialect_.try_lock(root, key, mode), lock_name(root.sql_name, key.values, mode)};
}

void AdvisoryRules::read_then_lock(const KeyRead& read, const std::string& locking_sql, const HeldLocks& held,
                                   std::vector<Action>& actions) const {
  const Table& root = *read.root;
  const std::size_t own = actions.size();
  actions.push_back({.role = Role::own, .sql = locking_sql, .enough_rows = read.keys.size()});

  for (const KeyValue& key : read.keys) {
    if (holds(root, key, LockMode::share, held)) continue;
    // With several keys, the number of rows does not tell which are absent.
    if (read.keys.size() > 1) actions.push_back(probe_for_row(dialect_.lock_rows(root, key), /*needless=*/1));
    actions.push_back(try_lock(root, key, LockMode::share));
  }

  // A row may have been inserted and committed between the read and the try-lock.
  const bool tries_locks = actions.size() > own + 1;
  if (tries_locks) actions.push_back({Role::reread, locking_sql});

  // With a row for every key, the read alone is enough.
  actions[own].then_skip = actions.size() - own - 1;
}

void AdvisoryRules::lock_before_read(const KeyRead& read, bool lock_rows, const HeldLocks& held,
                                     std::vector<Action>& actions) const {
  const Table& root = *read.root;
  const bool is_bag = finder_.is_bag(root);

  for (const KeyValue& key : read.keys) {
    const bool is_held = holds(root, key, LockMode::share, held);
    const std::string rows_sql = dialect_.lock_rows(root, key);

    // A bag's key needs its lock even if it has rows, for more can be added.
    if (is_bag || is_held) {
      if (!is_held) actions.push_back(try_lock(root, key, LockMode::share));
      if (lock_rows) actions.push_back({Role::added, rows_sql});
      continue;
    }

    actions.push_back(probe_for_row(rows_sql, /*needless=*/2));
    actions.push_back(try_lock(root, key, LockMode::share));
    actions.push_back({Role::reread, rows_sql});
  }
}

}  // namespace isoprobe
