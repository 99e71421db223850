#include "drivers/postgres/workspace/lock_holder.hpp"

#include <fmt/format.h>

#include <vector>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

constexpr const char* impatient_begin = "begin isolation level read committed; set local lock_timeout = 10; ";

/// Row locks show in no catalog, so this finds the rows that it cannot lock itself.
std::string locked_rows_query(const Table& table) {
  std::vector<std::string> key;
  for (const std::size_t column : table.key) key.push_back("t." + table.columns[column].sql_name);
  const std::string row = key.empty() ? "row(t.*)::text" : fmt::format("row({})::text", fmt::join(key, ", "));

  const std::string opening = fmt::format("select from only {} t where {} = ", table.sql_name, row);
  return fmt::format(
      "select {0} || pg_catalog.quote_literal({1}) || ' for update skip locked' from only {2} t "
      "where ctid <> all (array(select ctid from only {2} for update skip locked))",
      quote(opening), row, table.sql_name);
}

/// A key is one bigint, or two integers. Takes the process ids of the holders.
constexpr const char* advisory_locks_query = R"(
select pg_catalog.format('select pg_catalog.pg_try_advisory_xact_lock%s(%s)',
                         case mode when 'ShareLock' then '_shared' end,
                         case objsubid when 1 then ((classid::bigint << 32) | objid::bigint)::text
                                       else classid::int || ', ' || objid::int end)
from pg_catalog.pg_locks where locktype = 'advisory' and granted and pid = any ('{{{}}}'))";

}  // namespace

LockHolder::Locks PostgresLockHolder::held_locks(const std::set<std::string>& tables, std::size_t session) {
  Locks locks;
  for (const Table& table : space_.resetter().schema().catalog.tables) {
    const bool is_wanted = tables.contains(table.sql_name) || tables.contains(table.root);
    if (is_wanted && table.stores_rows) add_answers(locked_rows_query(table), locks);
  }

  std::vector<int> others;
  for (std::size_t other = 0; other < space_.pool().size(); ++other) {
    if (other != session) others.push_back(space_.pool().pid(other));
  }
  add_answers(fmt::format(advisory_locks_query, fmt::join(others, ",")), locks);
  return locks;
}

void PostgresLockHolder::add_answers(const std::string& query, Locks& locks) {
  for (const Row& row : space_.pool().control(impatient_begin + query).rows) locks.insert(cell_text(row.front()));
  release();
}

void PostgresLockHolder::hold(const Locks& locks) {
  const bool failed =
      space_.pool().control(fmt::format("{}{}", impatient_begin, fmt::join(locks, "; "))).error.has_value();
  if (failed) release();
}

void PostgresLockHolder::release() {
  const bool holds_any = space_.is_connected() && space_.pool().control_connection().in_transaction();
  if (holds_any) space_.pool().query("rollback", "cannot give up the locks that stood in for a session's");
}

}  // namespace isoprobe::postgres
