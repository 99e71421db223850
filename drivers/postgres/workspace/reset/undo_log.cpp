#include "drivers/postgres/workspace/reset/undo_log.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/workspace/reset/rows.hpp"

namespace isoprobe::postgres {
namespace {

/// A smaller table, of up to a thousand rows or two, is read and filled whole. That also lets it be traced.
constexpr std::size_t most_pages_without_log = 16;

/// The logs' dead rows would slow each look at them.
constexpr std::size_t undos_between_truncations = 100;

/// In a log, a new version has its place, an old one has none, and an entry with no `is_new` stands for a TRUNCATE.
/// The function runs with our rights, since the scenario's roles have none here.
constexpr const char* log_definition = R"(
create unlogged table {log} (is_new boolean, place tid, version {table});
create function {log}() returns trigger language plpgsql security definer as $log$ begin
  if tg_op = 'TRUNCATE' then insert into {log} default values; return null; end if;
  if tg_op <> 'INSERT' then insert into {log} values (false, null, old); end if;
  if tg_op <> 'DELETE' then insert into {log} values (true, new.ctid, new); end if;
  return null;
end $log$;
create trigger isoprobe_undo after insert or update or delete on {table} for each row execute procedure {log}();
create trigger isoprobe_undo_all after truncate on {table} execute procedure {log}();
alter table {table} enable always trigger isoprobe_undo, enable always trigger isoprobe_undo_all;
)";

/// The rows that the run has made and left, and those of the setup that are gone. The setup's rows stay where they
/// are, so whatever lies in the place of a new version is one. Rows compare as text, since not every type has an =.
constexpr const char* live_rows = "only {table} t where ctid = any (array(select place from {log} where is_new))";
constexpr const char* lost_rows =
    "(select version::text from {log} where not is_new union all select row(t.*)::text from {live} "
    "except all select version::text from {log} where is_new)";

std::string about(const char* sql, const Table& table, const std::string& log) {
  const auto fill = [&](const char* text, const std::string& live, const std::string& lost) {
    return fmt::format(fmt::runtime(text), fmt::arg("table", table.sql_name), fmt::arg("log", log),
                       fmt::arg("live", live), fmt::arg("lost", lost));
  };
  const std::string live = fill(live_rows, "", "");
  return fill(sql, live, fill(lost_rows, live, ""));
}

/// Our own statements fire no event trigger, check no foreign key and cascade nowhere.
constexpr const char* as_replica = "set local session_replication_role = replica; ";

}  // namespace

UndoLog::UndoLog(const Schema& whole, const Schema& tracking) {
  for (const Table* table : tracking.tracked_tables()) {
    const Storage& storage = whole.storage.at(table->sql_name);
    if (storage.pages > most_pages_without_log)
      logs_.push_back({*table, storage, fmt::format("{}.log_{}", undo_schema, logs_.size())});
  }
}

void UndoLog::take_over(Schema& schema) const {
  for (const Log& log : logs_) {
    Storage& storage = schema.storage.at(log.table.sql_name);
    storage.tracked = false;
    storage.logged = true;
    storage.suspend.clear();
    storage.resume.clear();
  }
  for (const Log& log : logs_) {
    // TRUNCATE of a partitioned table would take this partition too.
    const bool is_partition = log.table.root != log.table.sql_name;
    if (is_partition) schema.storage.at(log.table.root).tracked = false;

    const auto is_tracked = [&](const std::string& parent) { return schema.storage.at(parent).tracked; };
    const std::set<std::string>& parents = log.table.parents;
    if (std::any_of(parents.begin(), parents.end(), is_tracked) || is_partition) schema.has_untracked_referrers = true;
  }
}

void UndoLog::install(SessionPool& pool) {
  moved_.clear();
  if (empty()) return;

  std::string sql = fmt::format("{}create schema {};", as_replica, undo_schema);
  for (const Log& log : logs_) sql += about(log_definition, log.table, log.name);
  pool.query(sql, "cannot follow the changes to large tables");
}

Tables UndoLog::unchanged() const {
  Tables tables;
  for (const Log& log : logs_) {
    TableRows& table = tables.emplace_back(TableRows{log.table.sql_name, {}, {}, true});
    for (const TableColumn& column : log.table.columns) table.columns.push_back(column.name);
    table.columns.emplace_back(TableRows::state_column);
  }
  return tables;
}

Tables UndoLog::changes(SessionPool& pool) const {
  Tables tables = unchanged();
  for (const Log* log : written_logs(pool)) {
    const std::string sql =
        about("select (version::{table}).* from {lost} lost; select t.* from {live}", log->table, log->name);
    std::vector<Reply> replies = pool.query(sql, "cannot read the changes to " + log->table.sql_name);

    TableRows& table = tables[static_cast<std::size_t>(log - logs_.data())];
    for (const bool is_gone : {true, false}) {
      for (Row& row : replies.at(is_gone ? 0 : 1).rows) {
        row.emplace_back(is_gone ? TableRows::gone : TableRows::added);
        table.rows.push_back(std::move(row));
      }
    }
    table.cancel_pairs();
  }
  return tables;
}

Tables UndoLog::contents(SessionPool& pool) const {
  Tables tables = changes(pool);
  for (const Log* log : written_logs(pool)) {
    const std::string what = "cannot read " + log->table.sql_name;
    const std::string was_truncated = about("select from {log} where is_new is null", log->table, log->name);
    if (pool.query(was_truncated, what).at(0).rows.empty()) continue;

    TableRows& table = tables[static_cast<std::size_t>(log - logs_.data())];
    table.is_partial = false;
    table.columns.pop_back();
    table.rows = std::move(pool.query("select * from only " + table.name, what).at(0).rows);
  }
  return tables;
}

void UndoLog::apply(SessionPool& pool, const Schema& schema, const TableRows& wanted) const {
  const std::string sql = change_rows(*schema.catalog.find(wanted.name), wanted);
  if (sql.empty()) return;

  const auto log =
      std::find_if(logs_.begin(), logs_.end(), [&](const Log& each) { return each.table.sql_name == wanted.name; });
  const Storage& storage = log == logs_.end() ? schema.storage.at(wanted.name) : log->storage;
  pool.query(as_replica + one_by_one(storage.suspend) + sql + one_by_one(storage.resume),
             "cannot return to a checkpoint in " + wanted.name);
}

std::vector<const UndoLog::Log*> UndoLog::written_logs(SessionPool& pool) const {
  if (empty()) return {};

  std::vector<std::string> tests;
  for (const Log& log : logs_)
    tests.push_back(fmt::format("select {} where exists (select from {})", tests.size(), log.name));

  const std::vector<Reply> replies =
      pool.query(fmt::format("{}", fmt::join(tests, " union all ")), "cannot read the changes");
  std::vector<const Log*> written;
  for (const Row& row : replies.at(0).rows) written.push_back(&logs_.at(std::stoul(cell_text(row.front()))));
  return written;
}

bool UndoLog::undo(SessionPool& pool) {
  const char* emptying = ++undos_ % undos_between_truncations == 0 ? "truncate" : "delete from";
  for (const Log* log : written_logs(pool)) {
    std::vector<std::string> stored;
    for (const TableColumn& column : log->table.columns) {
      if (!column.computed) stored.push_back(column.sql_name);
    }

    // A division by zero refuses a truncated table. The insert waits for the delete by counting its rows.
    const std::string put_back = fmt::format(
        "{}select 1 / (not exists (select from {} where is_new is null))::int; {}{} insert into {} ({}) overriding "
        "system value "
        "select {} from (select (version::{}).* from lost where (select count(*) from removed) >= 0) versions; {}{} {}",
        as_replica, log->name, one_by_one(log->storage.suspend),
        about("with lost as {lost}, removed as (delete from {live} returning 1)", log->table, log->name),
        log->table.sql_name, fmt::join(stored, ", "), fmt::join(stored, ", "), log->table.sql_name,
        one_by_one(log->storage.resume), emptying, log->name);
    if (pool.control(put_back).error) return false;
    moved_.insert(log->table.sql_name);
  }
  return true;
}

}  // namespace isoprobe::postgres
