#include "runner/strategy/hidden_code.hpp"

#include <algorithm>

namespace isoprobe {

bool calls_routine(const StatementInfo& info, const Catalog& catalog) {
  const auto is_routine = [&](const std::string& name) { return catalog.functions.contains(name); };
  return std::any_of(info.functions.begin(), info.functions.end(), is_routine) ||
         std::any_of(info.fields.begin(), info.fields.end(), is_routine);
}

bool runs_hidden_code(const StatementInfo& info, const Catalog& catalog) {
  if (!touches_rows(info.kind)) return false;
  if (may_touch_any_table(info.kind) || info.hidden_reads || catalog.hidden_calls) return true;

  const auto hides_code = [&](const Access& access) {
    const Table* named = catalog.find(access.schema, access.table);
    const Table* root = named == nullptr ? nullptr : catalog.find(named->root);
    if (root == nullptr) return false;
    if (access.mode == Access::Mode::read) return root->hidden_reads;

    const bool only_adds = access.mode == Access::Mode::insert && access.assigned.empty();
    return root->hidden_writes || (root->cascades && !only_adds);
  };
  return calls_routine(info, catalog) || std::any_of(info.accesses.begin(), info.accesses.end(), hides_code);
}

bool is_on_one_row(const StatementInfo& info, const Catalog& catalog) {
  if (info.accesses.size() != 1) return false;

  const Access& access = info.accesses.front();
  const Table* table = catalog.find(access.schema, access.table);
  if (table == nullptr || table->inherited || access.mode == Access::Mode::merge) return false;
  if (access.mode == Access::Mode::insert) return access.insert_rows.size() == 1;

  const auto has_one_value = [&](std::size_t column) {
    const auto values = access.pinned.find(table->columns[column].name);
    if (values == access.pinned.end() || values->second.size() != 1) return false;

    const bool is_number = values->second.front().find_first_of("-0123456789") == 0;
    return !is_number || !table->columns[column].matches_numbers_loosely;
  };
  return !table->key.empty() && std::all_of(table->key.begin(), table->key.end(), has_one_value);
}

}  // namespace isoprobe
