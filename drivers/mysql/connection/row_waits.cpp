#include "drivers/mysql/connection/row_waits.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <mutex>
#include <sstream>
#include <string>

namespace isoprobe::mysql {
namespace {

constexpr const char* cannot_see_waits = "cannot ask who is blocked";

unsigned long id_in(const Value& cell) { return std::strtoul(cell.value_or("").c_str(), nullptr, 10); }

/// How many threads of the whole server have gone to sleep on a row lock.
std::size_t sleeping_on_rows(Connection& monitor) {
  const std::vector<Row> rows =
      monitor.query("show global status like 'Innodb_row_lock_current_waits'", cannot_see_waits);
  return rows.empty() ? 0 : id_in(rows[0][1]);
}

/// innodb_trx is a cache that is renewed only after 100 ms without a reader. So our threads take turns, and our own
/// row, which shows our own query, says whether some stranger has kept it stale.
RowWaits waits_in_cache(Connection& monitor) {
  constexpr Duration cache_life = std::chrono::milliseconds(105);
  static std::mutex turn;
  static Clock::time_point last_read;
  static unsigned long reads = 0;

  const std::lock_guard lock(turn);
  pause_for(std::chrono::duration_cast<Duration>(last_read + cache_life - Clock::now()));
  const std::string sql =
      fmt::format("select trx_mysql_thread_id, trx_state, trx_query, {} from information_schema.innodb_trx", ++reads);
  const std::vector<Row> rows = monitor.query(sql, cannot_see_waits);
  last_read = Clock::now();

  RowWaits waits;
  bool is_fresh = false;
  for (const Row& row : rows) {
    if (id_in(row[0]) == monitor.id() && row[2] == sql) is_fresh = true;
    if (row[1] == "LOCK WAIT") waits.try_emplace(id_in(row[0]));
  }
  return is_fresh ? waits : RowWaits();
}

RowWaits waits_in_performance_schema(Connection& monitor) {
  // It also lists each of two waiters as blocking the other, so only a lock that is held counts.
  constexpr const char* sql =
      "select waiter.processlist_id, holder.processlist_id from performance_schema.data_lock_waits waits "
      "join performance_schema.threads waiter on waiter.thread_id = waits.requesting_thread_id "
      "left join performance_schema.data_locks held on held.engine_lock_id = waits.blocking_engine_lock_id and "
      "held.lock_status = 'GRANTED' "
      "left join performance_schema.threads holder on holder.thread_id = waits.blocking_thread_id and held.lock_status "
      "is not null";

  RowWaits waits;
  for (const Row& row : monitor.query(sql, cannot_see_waits)) waits[id_in(row[0])].insert(id_in(row[1]));
  return waits;
}

}  // namespace

StatusWaits parse_status(std::string_view status) {
  const std::size_t list = status.find("\nLIST OF TRANSACTIONS FOR EACH SESSION:\n");
  if (list == std::string_view::npos) return {};

  // An entry has the lines "---TRANSACTION …", "LOCK WAIT …" and "MariaDB thread id 7, …", and only then the user's
  // SQL.
  StatusWaits found;
  bool in_heading = false;
  bool waits = false;
  std::istringstream lines{std::string(status.substr(list))};
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("---TRANSACTION ")) {
      in_heading = true;
      waits = false;
    } else if (in_heading && line.starts_with("LOCK WAIT ")) {
      waits = true;
    } else if (in_heading && (line.starts_with("MariaDB thread id ") || line.starts_with("MySQL thread id "))) {
      in_heading = false;
      if (waits) found.waiters.insert(id_in(line.substr(line.find(" id ") + 4)));
    } else if (waits && line.starts_with("RECORD LOCKS ") && line.ends_with(" waiting")) {
      ++found.on_rows;
      waits = false;
    }
  }
  return found;
}

RowWaits find_row_waits(Connection& monitor, WaitSource source, bool looks_for_readers) {
  // A request shows as waiting even before the check for a deadlock, and before an UPDATE at read committed decides to
  // pass over the row. Only the counter of sleepers shows that those moments are over.
  if (source == WaitSource::performance_schema) {
    const RowWaits waits = waits_in_performance_schema(monitor);
    return waits.empty() || sleeping_on_rows(monitor) >= waits.size() ? waits : RowWaits();
  }

  const std::vector<Row> status = monitor.query("show engine innodb status", cannot_see_waits);
  const StatusWaits listed = parse_status(status.empty() ? "" : status[0].back().value_or(""));
  const bool may_miss_readers = source == WaitSource::status_and_cache && looks_for_readers;
  if (listed.waiters.empty() && !may_miss_readers) return {};

  const std::size_t sleeping = sleeping_on_rows(monitor);
  if (sleeping < listed.on_rows) return {};
  if (sleeping > listed.on_rows && may_miss_readers) return waits_in_cache(monitor);

  RowWaits waits;
  for (const unsigned long waiter : listed.waiters) waits.try_emplace(waiter);
  return waits;
}

}  // namespace isoprobe::mysql
