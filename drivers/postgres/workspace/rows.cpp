#include "drivers/postgres/workspace/rows.hpp"

#include <fmt/format.h>

#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {
namespace {

std::string insert_rows(const Table& table, const std::vector<Row>& rows) {
  std::vector<std::string> names;
  for (const TableColumn& column : table.columns) {
    if (!column.computed) names.push_back(column.sql_name);
  }
  if (names.empty())
    return fmt::format("insert into {} select from generate_series(1, {})", table.sql_name, rows.size());
  std::string sql =
      fmt::format("insert into {} ({}) overriding system value values ", table.sql_name, fmt::join(names, ", "));
  for (const Row& row : rows) {
    std::vector<std::string> cells;
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (!table.columns.at(i).computed) cells.push_back(row[i] ? quote(*row[i]) : "null");
    }
    sql += fmt::format("{}({})", &row == rows.data() ? "" : ", ", fmt::join(cells, ", "));
  }
  return sql;
}

/// Foreign keys are checked when a statement ends, so one statement can change tables that refer to each other.
std::string together(const std::vector<std::string>& statements, bool as_one) {
  std::string sql;
  for (std::size_t i = 0; i < statements.size(); ++i) {
    sql +=
        as_one ? fmt::format("{} isoprobe_{} as ({})", i == 0 ? "with" : ",", i, statements[i]) : statements[i] + "; ";
  }
  return as_one && !sql.empty() ? sql + " select; " : sql;
}

}  // namespace

std::string select_rows(const Schema& schema, const std::string& extra) {
  std::string sql;
  for (const Table& table : schema.catalog.tables) {
    if (table.stores_rows)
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
  std::string sql =
      together(schema.suspend, false) + together(deletes, schema.foreign_keys) + together(inserts, schema.foreign_keys);
  // A table with checks still pending cannot be altered.
  if (!schema.resume.empty()) sql += "set constraints all immediate; " + together(schema.resume, false);
  return sql;
}

std::string truncate_tables(const Schema& schema) {
  std::vector<std::string> names;
  for (const Table& table : schema.catalog.tables) {
    if (table.lockable) names.push_back(table.sql_name);
  }
  return fmt::format("{}truncate {}; {}", together(schema.suspend, false), fmt::join(names, ", "),
                     together(schema.resume, false));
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
    states[std::stoul(row[0].value_or("0"))] = {std::stoll(row[1].value_or("0")), row[2] == "t"};
  }
  return states;
}

std::string set_sequences(const Catalog& catalog, const SequenceStates& states) {
  std::string sql;
  for (const auto& [position, state] : states) {
    sql += fmt::format("select setval({}, {}, {}); ", quote(catalog.sequences.at(position)), state.value, state.drawn);
  }
  return sql;
}

}  // namespace isoprobe::postgres
