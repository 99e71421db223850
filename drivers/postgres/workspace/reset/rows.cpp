#include "drivers/postgres/workspace/reset/rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <utility>

#include "drivers/postgres/sql/parse/tokens.hpp"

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

std::string delete_row(const Table& table, const Row& row) {
  std::vector<std::string> tests;
  for (const std::size_t i : table.key)
    tests.push_back(fmt::format("{} = {}", table.columns[i].sql_name, quote(row[i].value_or(""))));
  // Not every type has an =.
  for (std::size_t i = 0; table.key.empty() && i < row.size(); ++i) {
    tests.push_back(fmt::format("format('%L', {}) = format('%L', {})", table.columns[i].sql_name,
                                row[i] ? quote(*row[i]) : "null"));
  }
  return fmt::format(
      "with gone as (delete from only {0} where ctid = (select ctid from only {0} where {1} limit 1) returning 1) "
      "select 1 / count(*) from gone",
      table.sql_name, fmt::join(tests, " and "));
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

/// `sql` between the statements that switch off what writing to the tables would run, and on again.
std::string with_hooks_off(const Schema& schema, const std::string& sql) {
  std::string before;
  std::string after;
  for (const auto& [name, storage] : schema.storage) {
    before += one_by_one(storage.suspend);
    after += one_by_one(storage.resume);
  }
  // A table with checks still pending cannot be altered.
  if (!after.empty()) after.insert(0, "set constraints all immediate; ");

  if (!schema.skips_foreign_keys || !schema.has_untracked_referrers) return before + sql + after;
  return fmt::format(
      "{}set local session_replication_role = replica; {}set local session_replication_role = default; {}", before, sql,
      after);
}

/// The cells of a row of `select_sequences`.
namespace sequence_cell {
enum : std::size_t { position, last_value, is_called };
}

bool is_hidden(const Storage& storage) { return storage.hides_rows && storage.in_reach; }

}  // namespace

std::string one_by_one(const std::vector<std::string>& statements) {
  std::string sql;
  for (const std::string& statement : statements) sql += statement + "; ";
  return sql;
}

std::string select_rows(const Schema& schema, const std::string& extra) {
  std::string sql;
  for (const Table* table : schema.tracked_tables()) {
    sql += fmt::format("select isoprobe_row.*{} from only {} isoprobe_row; ", extra, table->sql_name);
  }
  return sql;
}

Tables tables_of(const Schema& schema, std::vector<Reply> replies, std::size_t extra) {
  Tables tables;
  for (const Table* table : schema.tracked_tables()) {
    Reply& reply = replies.at(tables.size());
    TableRows& contents = tables.emplace_back(TableRows{table->sql_name, {}, std::move(reply.rows)});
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
  return with_hooks_off(schema, combine(deletes) + combine(inserts));
}

std::string change_rows(const Table& table, const TableRows& contents) {
  std::vector<std::string> statements;
  if (!contents.is_partial) statements.push_back("delete from only " + table.sql_name);

  std::vector<Row> added;
  for (Row row : contents.rows) {
    const bool is_gone = contents.is_partial && row.back() == TableRows::gone;
    row.resize(table.columns.size());
    if (is_gone) {
      statements.push_back(delete_row(table, row));
    } else {
      added.push_back(std::move(row));
    }
  }
  if (!added.empty()) statements.push_back(insert_rows(table, added));
  return one_by_one(statements);
}

std::string empty_tables(const Schema& schema) {
  Tables empty;
  for (const Table* table : schema.tracked_tables()) empty.push_back({table->sql_name, {}, {}});
  return fill_tables(schema, empty);
}

std::string truncate_tables(const Schema& schema) {
  std::vector<std::string> names;
  for (const Table& table : schema.catalog.tables) {
    if (table.lockable && schema.storage.at(table.sql_name).tracked) names.push_back(table.sql_name);
  }
  return names.empty() ? "" : with_hooks_off(schema, fmt::format("truncate {}; ", fmt::join(names, ", ")));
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
    sql += fmt::format("select setval({}, {}, {}); ", quote(catalog.sequences.at(position)), state.value, state.taken);
  }
  return sql;
}

RevealedRows::RevealedRows(SessionPool& pool, const Schema& schema) : pool_(pool) {
  if (!hides_rows(schema)) return;

  std::string reveal_sql = "set row_security = off";
  conceal_sql_ = "set row_security = on";
  for (const auto& [name, storage] : schema.storage) {
    if (!is_hidden(storage) || !storage.forces_row_security) continue;
    reveal_sql += fmt::format("; alter table {} no force row level security", name);
    conceal_sql_ += fmt::format("; alter table {} force row level security", name);
  }
  pool_.query(reveal_sql, "row security hides rows from the judge; run without --dsn");
}

void RevealedRows::conceal() {
  if (!conceal_sql_.empty()) pool_.query(conceal_sql_, "cannot force row security again");
}

bool hides_rows(const Schema& schema) {
  return std::any_of(schema.storage.begin(), schema.storage.end(),
                     [](const auto& entry) { return is_hidden(entry.second); });
}

}  // namespace isoprobe::postgres
