#include "drivers/mysql/workspace/tracer.hpp"

#include <fmt/format.h>

#include <map>

#include "drivers/fault.hpp"
#include "drivers/mysql/sql/tokens.hpp"
#include "drivers/mysql/workspace/rows.hpp"

namespace isoprobe::mysql {
namespace {

constexpr const char* cannot_trace = "cannot trace the writes";

std::string log_name(std::size_t table) { return fmt::format("isoprobe_writes_{}", table); }

std::string text_of_row(const Row& row) {
  std::string text;
  for (const Value& cell : row) text += cell ? quote(*cell) + "," : "null,";
  return text;
}

std::string key_of(const Table& table, const Row& row) {
  Row key;
  for (const std::size_t column : table.key) key.push_back(row.at(column));
  return text_of_row(key);
}

/// A row of `log` is one of the table, and last the number of its write.
VersionedRows versions_by_log(const Table& table, std::vector<Row> rows, const std::vector<Row>& log) {
  std::map<std::string, Row> last_writes;
  for (const Row& write : log) last_writes[key_of(table, write)] = write;

  VersionedRows seen;
  for (Row& row : rows) {
    std::string version = key_of(table, row);
    if (const auto write = last_writes.find(version); write != last_writes.end()) {
      // A write of the value that the latest row has already changes nothing, and the snapshot keeps the older one.
      row.assign(write->second.begin(), write->second.end() - 1);
      version += write->second.back().value_or("");
    }
    seen.versions.push_back(std::move(version));
  }
  seen.rows = std::move(rows);
  return seen;
}

VersionedRows versions_by_value(std::vector<Row> rows) {
  VersionedRows seen;
  std::map<Row, std::size_t> copies;
  for (const Row& row : rows) seen.versions.push_back(fmt::format("{}{}", text_of_row(row), ++copies[row]));
  seen.rows = std::move(rows);
  return seen;
}

}  // namespace

std::vector<const Table*> MysqlTracer::traced_tables() const {
  std::vector<const Table*> tables;
  for (const TableRows& table : setup_.initial()) tables.push_back(setup_.catalog().find(table.name));
  return tables;
}

void MysqlTracer::prepare() {
  if (setup_.scope().changes_schema) throw RunFault("the steps may change the schema");
  if (setup_.scope().locks_tables) throw RunFault("a session that locks tables can read no others");

  const auto create = [&](const char* kind, const std::string& name, const std::string& definition) {
    scratch_.control().query(fmt::format("create {} {} {}", kind, name, definition), cannot_trace);
    setup_.undo_at_reset(fmt::format("drop {} {}", kind, name));
  };

  const std::vector<const Table*> tables = traced_tables();
  for (std::size_t i = 0; i < tables.size(); ++i) {
    if (tables[i]->key.empty()) continue;

    std::string columns;
    std::string values;
    for (const TableColumn& column : tables[i]->columns) {
      columns += column.sql_name + (holds_bytes(column) ? " longblob, " : " longtext character set utf8mb4, ");
      values += exact_value(column, "new.") + ", ";
    }

    // uuid_short() only grows, and unlike AUTO_INCREMENT it leaves the ids of the steps alone.
    create("table", log_name(i),
           fmt::format("({}isoprobe_write bigint unsigned primary key) engine = InnoDB", columns));
    for (const char* event : {"insert", "update"}) {
      create("trigger", fmt::format("{}_{}", log_name(i), event),
             fmt::format("after {} on {} for each row insert into {} values ({}uuid_short())", event,
                         quote_name(tables[i]->name), log_name(i), values));
    }
  }
}

std::string MysqlTracer::versions_query() const {
  std::string sql;
  const std::vector<const Table*> tables = traced_tables();
  for (std::size_t i = 0; i < tables.size(); ++i) {
    sql += select_rows(*tables[i]) + ";";
    if (!tables[i]->key.empty()) sql += fmt::format("select * from {} order by isoprobe_write;", log_name(i));
  }
  return sql;
}

std::vector<VersionedRows> MysqlTracer::versions(const std::vector<Reply>& replies) const {
  std::vector<VersionedRows> seen;
  std::size_t next = 0;
  for (const Table* table : traced_tables()) {
    const std::vector<Row>& rows = replies.at(next++).rows;
    seen.push_back(table->key.empty() ? versions_by_value(rows)
                                      : versions_by_log(*table, rows, replies.at(next++).rows));
  }
  return seen;
}

std::optional<Experiment> MysqlTracer::experiment(const Tables& state, const SequenceStates& sequences,
                                                  const std::string& prelude, const std::string& sql) {
  // It could commit, or leave anything in the session.
  if (setup_.scope().hazards.routines_may_commit) return std::nullopt;

  scratch_.pool().clear();
  setup_.note_changed_rows();
  Connection& control = scratch_.control();
  if (!refill(control, setup_.schema(), state)) return std::nullopt;

  if (!prelude.empty()) control.query(prelude);
  if (sequences.size() == 1) control.query(fmt::format("set insert_id = {}", next_id(sequences.begin()->second)));
  Experiment tried{control.ask(scratch_.lock_names().apply(sql)), {}};
  control.query("set insert_id = 0");
  scratch_.reset_control();

  tried.after = setup_.read_written_tables();
  return tried;
}

}  // namespace isoprobe::mysql
