#include "runner/strategy/keys.hpp"

#include <algorithm>
#include <cstddef>
#include <utility>

namespace isoprobe {
namespace {

/// Beyond this, one table lock is cheaper than a statement for each key.
constexpr std::size_t most_keys = 64;

/// Every combination of the values that a filter allows the key's columns; none unless it pins them all.
std::vector<KeyValue> pinned_keys(const Access& access, const std::vector<const TableColumn*>& columns) {
  std::vector<KeyValue> keys{{columns, {}}};
  for (const TableColumn* column : columns) {
    const auto pinned = access.pinned.find(column->name);
    if (pinned == access.pinned.end()) return {};
    const std::vector<std::string>& values = pinned->second;
    if (keys.size() * values.size() > most_keys) return {};

    std::vector<KeyValue> longer;
    for (const KeyValue& key : keys) {
      for (const std::string& value : values) longer.emplace_back(key).values.push_back(value);
    }
    keys = std::move(longer);
  }
  return keys;
}

/// The columns that an INSERT's values go to. A partition may order them unlike its root, so this takes the one named.
std::vector<std::string> target_columns(const Access& access, const Table& named) {
  if (!access.insert_columns.empty()) return access.insert_columns;

  std::vector<std::string> names;
  for (const TableColumn& column : named.columns) names.push_back(column.name);
  return names;
}

/// The key of each row of an INSERT; none unless all are constants.
std::vector<KeyValue> inserted_keys(const Access& access, const Table& named,
                                    const std::vector<const TableColumn*>& columns) {
  if (access.insert_rows.size() > most_keys) return {};
  const std::vector<std::string> targets = target_columns(access, named);

  std::vector<KeyValue> keys;
  for (const auto& row : access.insert_rows) {
    KeyValue& key = keys.emplace_back(KeyValue{columns, {}});
    for (const TableColumn* column : columns) {
      const auto target = std::find(targets.begin(), targets.end(), column->name);
      const auto position = static_cast<std::size_t>(target - targets.begin());
      const bool takes_default = target == targets.end() || position >= row.size();
      if (takes_default) return {};

      const auto& constant = row[position];
      if (!constant) return {};
      key.values.push_back(*constant);
    }
  }
  return keys;
}

}  // namespace

const Table* KeyFinder::root_of(const Access& access) const {
  const Table* table = catalog_.find(access.schema, access.table);
  return table == nullptr ? nullptr : catalog_.find(table->root);
}

std::vector<const TableColumn*> KeyFinder::key_columns(const Table& root) const {
  if (root.inherited) return {};

  const auto bag = bags_.find(root.sql_name);
  const auto is_in_key = [&](std::size_t position) {
    if (bag == bags_.end()) return std::count(root.key.begin(), root.key.end(), position) > 0;
    return std::count(bag->second.begin(), bag->second.end(), root.columns[position].name) > 0;
  };

  std::vector<const TableColumn*> columns;
  for (std::size_t position = 0; position < root.columns.size(); ++position) {
    if (!is_in_key(position)) continue;
    const TableColumn& column = root.columns[position];
    if (!column.hashable || column.computed) return {};
    columns.push_back(&column);
  }
  return columns;
}

std::vector<KeyValue> KeyFinder::keys_of(const Access& access, const Table& root) const {
  const std::vector<const TableColumn*> columns = key_columns(root);
  if (columns.empty() || access.mode == Access::Mode::merge) return {};

  if (access.mode != Access::Mode::insert) return pinned_keys(access, columns);
  return inserted_keys(access, *catalog_.find(access.schema, access.table), columns);
}

}  // namespace isoprobe
