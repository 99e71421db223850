#include "drivers/postgres/workspace/reset/side_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// No table can have this sql_name, which would need quotes.
constexpr const char* large_objects_name = "large objects";
constexpr const char* select_large_objects =
    "select oid, encode(lo_get(oid), 'escape') as data from pg_largeobject_metadata";

TableRows read_side_table(SessionPool& pool, const std::string& name) {
  const std::string sql = name == large_objects_name ? select_large_objects : "select * from " + name;
  Reply reply = std::move(pool.query(sql, "cannot read " + name).at(0));

  TableRows table{name, {}, std::move(reply.rows)};
  for (const Column& column : reply.columns) table.columns.push_back(column.name);
  std::sort(table.rows.begin(), table.rows.end());
  return table;
}

/// It fails if some large object has an owner or privileges, which new ones would not have.
std::string replace_large_objects(const TableRows& objects) {
  std::string sql =
      "do $$ begin if exists (select from pg_largeobject_metadata where lomacl is not null "
      "or pg_get_userbyid(lomowner) <> current_user) then raise 'large objects have privileges'; end if; end $$; "
      "select lo_unlink(oid) from pg_largeobject_metadata; ";
  for (const Row& row : objects.rows) {
    sql += fmt::format("select lo_from_bytea({}, decode({}, 'escape')); ", cell_text(row[0]), quote(cell_text(row[1])));
  }
  return sql;
}

}  // namespace

Tables read_side_tables(SessionPool& pool, const Schema& schema, bool large_objects) {
  Tables tables;
  for (const std::string& view : schema.materialized) tables.push_back(read_side_table(pool, view));
  if (large_objects) tables.push_back(read_side_table(pool, large_objects_name));
  return tables;
}

void restore_side_tables(SessionPool& pool, const Schema& schema, const Tables& wanted) {
  // A view may read other side tables, and each pass puts right at least one that reads no wrong one.
  for (std::size_t pass = 0; pass <= schema.materialized.size(); ++pass) {
    bool restored = true;
    for (const TableRows& table : wanted) {
      if (read_side_table(pool, table.name) == table) continue;

      const bool is_view = table.name != large_objects_name;
      const Reply reply =
          pool.control(is_view ? "refresh materialized view " + table.name : replace_large_objects(table));
      if (reply.error || read_side_table(pool, table.name) != table) restored = false;
    }
    if (restored) return;
  }
}

}  // namespace isoprobe::postgres
