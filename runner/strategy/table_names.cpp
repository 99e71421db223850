#include "runner/strategy/table_names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <vector>

#include "drivers/fault.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// The catalog's spelling of a column that `bags` names.
std::string bag_column_named(const Table& table, const std::string& name) {
  std::vector<std::string> known;
  for (const TableColumn& column : table.columns) known.push_back(column.name);

  for (const std::string& spelling : {name, lower(name)}) {
    if (std::count(known.begin(), known.end(), spelling) > 0) return spelling;
  }
  throw RunFault(fmt::format("bags: {} has no column '{}'{}", table.name, name, did_you_mean(name, known)));
}

/// Takes `spelling` as SQL would have it, or else as an unquoted "table" or "schema.table".
const Table* table_spelt(const Catalog& catalog, const std::string& spelling) {
  if (const Table* table = catalog.find(spelling)) return table;

  const std::size_t dot = spelling.find('.');
  if (dot == std::string::npos) return catalog.find("", spelling);
  return catalog.find(spelling.substr(0, dot), spelling.substr(dot + 1));
}

}  // namespace

const Table& table_named(const Catalog& catalog, const std::string& name, const std::string& key) {
  for (const std::string& spelling : {name, lower(name)}) {
    if (const Table* table = table_spelt(catalog, spelling)) return *table;
  }

  std::vector<std::string> known;
  for (const Table& table : catalog.tables) known.push_back(table.sql_name);
  throw RunFault(fmt::format("{}: the setup creates no table '{}'{}", key, name, did_you_mean(name, known)));
}

Bags resolve_bags(const Scenario& scenario, const Catalog& catalog) {
  Bags bags;
  for (const auto& [name, key] : scenario.bags) {
    const Table& table = table_named(catalog, name, "bags");
    for (const std::string& column : key) bags[table.root].push_back(bag_column_named(table, column));
  }
  return bags;
}

}  // namespace isoprobe
