#include "drivers/postgres/workspace/rows.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <utility>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

std::string insert_rows(const Table& table, const std::vector<Row>& rows) {
  std::vector<std::string> names;
  for (const TableColumn& column : table.columns) {
    if (!column.computed) names.push_back(column.sql_name);
  }
  if (names.empty()) {
    return fmt::format("insert into {} select from generate_series(1, {})", table.sql_name, rows.size());
  }

  std::string sql =
      fmt::format("insert into {} ({}) overriding system value values ", table.sql_name, fmt::join(names, ", "));
  for (const Row& row : rows) {
    std::vector<std::string> cells;
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (!table.columns.at(i).computed) cells.push_back(row[i] ? quote(*row[i]) : "null");
    }
    const bool is_first = &row == rows.data();
    sql += fmt::format("{}({})", is_first ? "" : ", ", fmt::join(cells, ", "));
  }
  return sql;
}

std::string one_by_one(const std::vector<std::string>& statements) {
  std::string sql;
  for (const std::string& statement : statements) sql += statement + "; ";
  return sql;
}

/// Foreign keys are checked when a statement ends, so one statement can change tables that refer to each other.
std::string as_one_statement(const std::vector<std::string>& statements) {
  if (statements.empty()) return "";

  std::string sql;
  for (std::size_t i = 0; i < statements.size(); ++i) {
    sql += fmt::format("{} isoprobe_{} as ({})", i == 0 ? "with" : ",", i, statements[i]);
  }
  return sql + " select; ";
}

/// The cells of a row of `select_sequences`.
namespace sequence_cell {
enum : std::size_t { position, last_value, is_called };
}

}  // namespace

std::string select_rows(const Schema& schema, const std::string& extra) {
  std::string sql;
  for (const Table& table : schema.catalog.tables) {
    if (!table.stores_rows) continue;
    sql += fmt::format("select isoprobe_row.*{} from only {} isoprobe_row; ", extra, table.sql_name);
  }
  return sql;
}

Tables tables_of(const Schema& schema, std::vector<Reply> replies, std::size_t extra) {
  Tables tables;
  for (const Table& table : schema.catalog.tables) {
    if (!table.stores_rows) continue;

    Reply& reply = replies.at(tables.size());
    TableRows& contents = tables.emplace_back(TableRows{table.sql_name, {}, std::move(reply.rows)});
    for (std::size_t i = 0; i + extra < reply.columns.size(); ++i) contents.columns.push_back(reply.columns[i].name);
    for (Row& row : contents.rows) row.resize(contents.columns.size());
  }
  return tables;
}

std::string fill_tables(const Schema& schema, const Tables& tables) {
  std::vector<std::string> deletes;
  std::vector<std::string> inserts;
  for (const TableRows& contents : tables) {
    deletes.push_back("delete from only " + contents.name);
    if (!contents.rows.empty()) inserts.push_back(insert_rows(*schema.catalog.find(contents.name), contents.rows));
  }

  const auto combine = schema.foreign_keys ? as_one_statement : one_by_one;
  std::string sql = one_by_one(schema.suspend) + combine(deletes) + combine(inserts);
  // A table with checks still pending cannot be altered.
  if (!schema.resume.empty()) sql += "set constraints all immediate; " + one_by_one(schema.resume);
  return sql;
}

std::string truncate_tables(const Schema& schema) {
  std::vector<std::string> names;
  for (const Table& table : schema.catalog.tables) {
    if (table.lockable) names.push_back(table.sql_name);
  }

  return fmt::format("{}truncate {}; {}", one_by_one(schema.suspend), fmt::join(names, ", "),
                     one_by_one(schema.resume));
}

std::string select_sequences(const Catalog& catalog) {
  std::vector<std::string> selects;
  for (const std::string& name : catalog.sequences) {
    selects.push_back(fmt::format("select {}, last_value, is_called from {}", selects.size(), name));
  }
  return fmt::format("{}", fmt::join(selects, " union all "));
}

SequenceStates sequences_of(const Reply& reply) {
  SequenceStates states;
  for (const Row& row : reply.rows) {
    const std::size_t position = std::stoul(row[sequence_cell::position].value_or("0"));
    states[position] = {std::stoll(row[sequence_cell::last_value].value_or("0")), row[sequence_cell::is_called] == "t"};
  }
  return states;
}

std::string restore_sequences(const Catalog& catalog, const SequenceStates& states) {
  std::string sql;
  for (const auto& [position, state] : states) {
    sql += fmt::format("select setval({}, {}, {}); ", quote(catalog.sequences.at(position)), state.value, state.drawn);
  }
  return sql;
}

}  // namespace isoprobe::postgres
