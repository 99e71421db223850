#include "drivers/mysql/workspace/schema.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "drivers/mysql/sql/tokens.hpp"

namespace isoprobe::mysql {
namespace {

class SchemaReader {
 public:
  SchemaReader(Connection& connection, const std::string& database) : connection_(connection), database_(database) {}

  Schema read() {
    read_tables();
    read_columns();
    read_keys();
    read_cascades();
    read_code();
    return std::move(schema_);
  }

 private:
  using Cells = std::vector<std::string>;

  /// {} in `sql` stands for the database. NULL comes as an empty text.
  std::vector<Cells> ask(const char* sql) {
    std::vector<Cells> rows;
    for (const Row& row :
         connection_.query(fmt::format(fmt::runtime(sql), quote(database_)), "cannot read the schema")) {
      Cells& cells = rows.emplace_back();
      for (const Value& cell : row) cells.push_back(cell.value_or(""));
    }
    return rows;
  }

  Table& table(const std::string& name) { return schema_.catalog.tables.at(positions_.at(name)); }

  void read_tables() {
    std::vector<Cells> rows = ask(
        "select table_name, convert(table_type using utf8mb4) from information_schema.tables where table_schema = {}");
    std::sort(rows.begin(), rows.end());
    for (const Cells& row : rows) {
      const std::string& name = row[0];
      const bool is_view = row[1] == "VIEW";
      if (row[1] == "TEMPORARY") continue;
      if (!is_view && row[1] != "BASE TABLE") {
        throw NotApplicable(
            fmt::format("{} is of the type {}, whose state cannot be replayed", name, lower_case(row[1])));
      }

      positions_[name] = schema_.catalog.tables.size();
      Table& table = schema_.catalog.tables.emplace_back();
      table.schema = database_;
      table.name = table.sql_name = table.root = name;
      table.visible = true;
      table.lockable = table.stores_rows = !is_view;
      table.hidden_reads = table.hidden_writes = is_view;
    }
  }

  void read_columns() {
    for (const Cells& row : ask("select table_name, column_name, convert(data_type using utf8mb4), extra, "
                                "character_maximum_length, datetime_precision <= 3 "
                                "from information_schema.columns where table_schema = {} order by ordinal_position")) {
      if (!positions_.contains(row[0])) continue;

      const std::string extra = lower_case(row[3]);
      TableColumn& column = table(row[0]).columns.emplace_back();
      column.name = lower_case(row[1]);
      column.sql_name = quote_name(row[1]);
      column.key_type = row[2];
      column.computed = extra.find("virtual") != std::string::npos || extra.find("stored") != std::string::npos;
      column.matches_numbers_loosely = !row[4].empty();
      column.rounds_time = row[5] == "1" && column.key_type != "date";
      if (extra.find("auto_increment") != std::string::npos) column.sequence = row[0];
    }
  }

  void read_keys() {
    for (const Cells& row : ask("select table_name, column_name, index_name = 'PRIMARY', non_unique, seq_in_index "
                                "from information_schema.statistics where table_schema = {} order by table_name, "
                                "index_name, seq_in_index")) {
      if (!positions_.contains(row[0])) continue;
      Table& keyed = table(row[0]);
      const bool is_primary = row[2] == "1";
      const bool is_unique = row[3] == "0";
      if (is_unique && row[4] == "1") keyed.unique_keys.emplace_back();
      if (is_unique && !is_primary) keyed.other_unique = true;

      for (std::size_t column = 0; column < keyed.columns.size(); ++column) {
        if (keyed.columns[column].name != lower_case(row[1])) continue;
        if (is_primary) keyed.key.push_back(column);
        if (!is_primary) keyed.indexed_columns.insert(keyed.columns[column].name);
        if (is_unique && !keyed.unique_keys.empty()) keyed.unique_keys.back().columns.push_back(column);
      }
    }
  }

  void read_cascades() {
    for (const Cells& row :
         ask("select table_name, referenced_table_name from information_schema.referential_constraints "
             "where constraint_schema = {} and (update_rule not in ('RESTRICT', 'NO ACTION') or "
             "delete_rule not in ('RESTRICT', 'NO ACTION'))")) {
      if (!positions_.contains(row[1])) continue;
      table(row[1]).cascades = true;
      table(row[1]).children.insert(row[0]);
    }
  }

  void add_code(const std::string& name, const std::string& code) {
    schema_.code_words[lower_case(name)].merge(code_words_of(code));

    const Code tokens(code);
    for (std::size_t at = 0; at < tokens.size(); ++at) {
      const bool is_target = at > 0 && tokens[at - 1].is_any({"into", "insert", "replace", "ignore", "low_priority",
                                                              "high_priority", "delayed"});
      if (tokens[at].is_name()) (is_target ? schema_.filled_by_code : schema_.read_by_code).insert(tokens[at].text);
    }
  }

  void read_code() {
    for (const Cells& row :
         ask("select table_name, view_definition from information_schema.views where table_schema = {}")) {
      add_code(row[0], row[1]);
    }

    for (const Cells& row :
         ask("select routine_name, routine_definition from information_schema.routines where routine_schema = {}")) {
      schema_.catalog.functions.insert(lower_case(row[0]));
      add_code(row[0], row[1]);
    }

    for (const Cells& row : ask("select trigger_name, event_object_table, event_manipulation = 'INSERT', "
                                "convert(action_statement using utf8mb4) "
                                "from information_schema.triggers where trigger_schema = {} order by action_order")) {
      schema_.triggers.push_back({row[0], row[1], row[2] == "1"});
      table(row[1]).hidden_writes = true;
      add_code(row[1], row[3]);
    }
  }

  Connection& connection_;
  const std::string& database_;
  Schema schema_;
  std::map<std::string, std::size_t> positions_;
};

}  // namespace

Schema read_schema(Connection& connection, const std::string& database) {
  return SchemaReader(connection, database).read();
}

std::set<std::string> reachable_words(const Schema& schema, std::set<std::string> words) {
  for (std::size_t known = 0; known != words.size();) {
    known = words.size();
    for (const auto& [name, code] : schema.code_words) {
      if (words.contains(name)) words.insert(code.begin(), code.end());
    }
    for (const Table& table : schema.catalog.tables) {
      if (!words.contains(lower_case(table.name))) continue;
      for (const std::string& child : table.children) words.insert(lower_case(child));
    }
  }
  return words;
}

}  // namespace isoprobe::mysql
