#include "drivers/mysql/workspace/rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <set>

#include "drivers/mysql/sql/tokens.hpp"

namespace isoprobe::mysql {
namespace {

/// Well below any server's max_allowed_packet.
constexpr std::size_t bytes_per_insert = 256U << 10U;
constexpr const char* cannot_refill = "cannot put the rows back";

bool insert_rows(Connection& connection, const Table& table, const std::vector<Row>& rows) {
  std::vector<std::string> names;
  for (const TableColumn& column : table.columns) {
    if (!column.computed) names.push_back(column.sql_name);
  }

  std::string values;
  for (const Row& row : rows) {
    std::vector<std::string> literals;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const Value& cell = row[i];
      if (table.columns[i].computed) continue;
      literals.push_back(!cell || holds_bytes(table.columns[i]) ? cell.value_or("null") : quote(*cell));
    }

    values += fmt::format("{}({})", values.empty() ? "" : ", ", fmt::join(literals, ", "));
    if (values.size() < bytes_per_insert && &row != &rows.back()) continue;
    const std::string sql =
        fmt::format("insert into {} ({}) values {}", quote_name(table.name), fmt::join(names, ", "), values);
    if (connection.ask(sql).error) return false;
    values.clear();
  }
  return true;
}

/// A trigger cannot be turned off. This drops those that a refill would fire, and returns the SQL that brings them
/// back.
std::vector<std::string> drop_insert_triggers(Connection& connection, const Schema& schema, const Tables& tables) {
  std::vector<std::string> statements;
  for (const Trigger& trigger : schema.triggers) {
    const auto is_filled = [&](const TableRows& table) { return table.name == trigger.table && !table.rows.empty(); };
    if (!trigger.is_on_insert || std::none_of(tables.begin(), tables.end(), is_filled)) continue;

    const Row definition = connection.query("show create trigger " + quote_name(trigger.name), cannot_refill).at(0);
    statements.push_back("set sql_mode = " + quote(definition[1].value_or("")));
    statements.push_back(definition[2].value_or(""));
    connection.query("drop trigger " + quote_name(trigger.name), cannot_refill);
  }
  return statements;
}

}  // namespace

std::string exact_value(const TableColumn& column, const std::string& row) {
  // A FLOAT is printed with six digits.
  return row + column.sql_name + (column.key_type == "float" ? " + 0e0" : "");
}

bool holds_bytes(const TableColumn& column) {
  static const std::set<std::string> types{"binary",   "varbinary",          "bit",           "vector",
                                           "geometry", "geometrycollection", "geomcollection"};
  const std::string& type = column.key_type;
  return types.contains(type) || type.ends_with("blob") || type.ends_with("point") || type.ends_with("linestring") ||
         type.ends_with("polygon");
}

std::string select_rows(const Table& table) {
  std::vector<std::string> values;
  for (const TableColumn& column : table.columns) values.push_back(exact_value(column, "") + " as " + column.sql_name);
  return fmt::format("select {} from {} use index ()", fmt::join(values, ", "), quote_name(table.name));
}

TableRows read_rows(Connection& connection, const Table& table) {
  TableRows rows{table.name, {}, connection.query(select_rows(table), "cannot read " + table.name)};
  for (const TableColumn& column : table.columns) rows.columns.push_back(column.name);
  return rows;
}

SequenceStates read_counters(Connection& connection, const Catalog& catalog, const std::string& database) {
  SequenceStates counters;
  for (std::size_t i = 0; i < catalog.sequences.size(); ++i) {
    const std::string next = connection.value(
        fmt::format("select auto_increment from information_schema.tables where table_schema = {} and table_name = {}",
                    quote(database), quote(catalog.sequences[i])),
        "cannot read AUTO_INCREMENT");
    counters[i] = {std::max(std::strtoll(next.c_str(), nullptr, 10), 1LL) - 1, true};
  }
  return counters;
}

bool refill(Connection& connection, const Schema& schema, const Tables& tables) {
  const std::vector<std::string> triggers = drop_insert_triggers(connection, schema, tables);
  connection.query("set foreign_key_checks = 0, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'", cannot_refill);

  // DELETE would leave its rows in the indexes for a while, where they split the gaps that a run locks.
  bool is_allowed = true;
  for (const TableRows& table : tables) {
    connection.query("truncate table " + quote_name(table.name), cannot_refill);
    is_allowed = is_allowed && insert_rows(connection, *schema.catalog.find(table.name), table.rows);
  }

  for (const std::string& sql : triggers) connection.query(sql, cannot_refill);
  connection.query("set foreign_key_checks = 1, sql_mode = default", cannot_refill);
  return is_allowed;
}

}  // namespace isoprobe::mysql
