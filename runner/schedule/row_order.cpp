#include "runner/schedule/row_order.hpp"

#include <algorithm>

#include "runner/strategy/hidden_code.hpp"

namespace isoprobe {
namespace {

template <typename Test>
bool holds_for_some_key(const Table& table, Test test) {
  return std::any_of(table.unique_keys.begin(), table.unique_keys.end(), [&](const UniqueKey& key) {
    const auto passes = [&](std::size_t column) { return test(table.columns[column].name); };
    return key.is_plain && !key.columns.empty() && std::all_of(key.columns.begin(), key.columns.end(), passes);
  });
}

bool is_blind_to_order(const SentStatement& sent, const Access& access, const Table& table) {
  const StatementInfo& info = sent.info;
  const auto is_pinned = [&](const std::string& column) {
    return access.pinned.contains(column) && access.pinned.at(column).size() == 1;
  };
  if (access.mode == Access::Mode::insert || holds_for_some_key(table, is_pinned)) return true;

  const auto is_sorted_by = [&](const std::string& column) { return info.sort_columns.contains(column); };
  const auto gathers_rows = [](const std::string& function) { return function.ends_with("agg"); };
  if (std::any_of(info.functions.begin(), info.functions.end(), gathers_rows)) return false;
  // A window function sees the rows before they are sorted.
  const bool only_sorts = info.accesses.size() == 1 && info.ordered && info.functions.empty();
  if (only_sorts && holds_for_some_key(table, is_sorted_by)) return true;

  // Even one row may be made of many, as by ARRAY (SELECT …).
  if (info.shows_row_order) return false;

  const bool is_plain_read = info.kind == StatementKind::read && !info.locks_rows;
  const bool finds_one_row = sent.rows <= 1 && !info.limited &&
                             (info.accesses.size() == 1 || is_plain_read || access.mode == Access::Mode::read);
  const bool hides_choice = info.accesses.size() > 1 && info.locks_rows;
  return (finds_one_row && !hides_choice) || (is_plain_read && !sent.uses_row_order);
}

}  // namespace

bool may_see_row_order(const SentStatement& sent, const std::set<std::string>& tables, const Catalog& catalog) {
  const auto is_among = [&](const Table* table) {
    const auto shares_root = [&](const std::string& name) { return catalog.find(name)->root == table->root; };
    return table != nullptr && std::any_of(tables.begin(), tables.end(), shares_root);
  };
  const auto is_one_of_them = [&](const std::string& name) { return is_among(catalog.find(name)); };
  const auto has_any = [&](const std::set<std::string>& names) {
    return std::any_of(names.begin(), names.end(), is_one_of_them);
  };

  if (runs_hidden_code(sent.info, catalog)) {
    // A view, a cascade or a DO block may get to any table that the statement reaches.
    const auto hides_reads = [&](const Access& access) {
      const Table* table = catalog.find(access.schema, access.table);
      return table != nullptr && (table->hidden_reads || (table->cascades && access.mode == Access::Mode::remove));
    };
    const bool only_routines_hide =
        is_query(sent.info.kind) && std::none_of(sent.info.accesses.begin(), sent.info.accesses.end(), hides_reads);
    if (sent.effects.is_unbounded || has_any(only_routines_hide ? sent.effects.read_by_routines : sent.effects.seen))
      return true;
  }

  return std::any_of(sent.info.accesses.begin(), sent.info.accesses.end(), [&](const Access& access) {
    const Table* table = catalog.find(access.schema, access.table);
    return is_among(table) && !is_blind_to_order(sent, access, *table);
  });
}

}  // namespace isoprobe
