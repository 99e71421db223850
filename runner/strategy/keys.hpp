#pragma once

#include <map>
#include <string>
#include <vector>

#include "drivers/catalog.hpp"
#include "drivers/dialect.hpp"
#include "drivers/statement.hpp"

namespace isoprobe {

/// For each bag table, by its sql_name, the columns of its key. In a bag, many rows may have one key.
using Bags = std::map<std::string, std::vector<std::string>>;

/// Tells which keys of which table a statement uses.
class KeyFinder {
 public:
  KeyFinder(const Catalog& catalog, const Bags& bags) : catalog_(catalog), bags_(bags) {}

  /// The top of the accessed table's partition tree, which all its locks name. Null if the catalog has no such table.
  [[nodiscard]] const Table* root_of(const Access& access) const;

  [[nodiscard]] bool is_bag(const Table& root) const { return bags_.contains(root.sql_name); }

  /// The columns of the bag's key, or else of the primary key. None if a lock on their values would be unsound.
  [[nodiscard]] std::vector<const TableColumn*> key_columns(const Table& root) const;

  /// The keys that the access filters by or inserts. None unless all are known beforehand, and few.
  [[nodiscard]] std::vector<KeyValue> keys_of(const Access& access, const Table& root) const;

 private:
  const Catalog& catalog_;
  const Bags& bags_;
};

}  // namespace isoprobe
