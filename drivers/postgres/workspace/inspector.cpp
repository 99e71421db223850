#include "drivers/postgres/workspace/inspector.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "drivers/postgres/workspace/catalog/effects.hpp"
#include "drivers/postgres/workspace/evaluator.hpp"

namespace isoprobe::postgres {
namespace {

/// Only a superuser may lock the catalog's rows, and verdicts must not depend on being one.
bool locks_catalog(const Reply& plan) {
  return std::any_of(plan.rows.begin(), plan.rows.end(), [](const Row& line) {
    return cell_text(line.front()).find(" on pg_catalog.") != std::string::npos;
  });
}

}  // namespace

TouchedTables tables_locked_by(int pid, SessionPool& pool) {
  const std::string sql = fmt::format(
      "select relation::pg_catalog.regclass, pg_catalog.bool_or(mode = 'RowExclusiveLock') from pg_catalog.pg_locks "
      "where pid = {} and relation >= 16384 and granted and mode <> 'SIReadLock' group by relation",
      pid);
  const std::vector<Reply> replies = pool.query(sql, "cannot read the locks");
  TouchedTables tables;
  for (const Row& row : replies.at(0).rows) tables[cell_text(row[0])] = row[1] == "t";
  return tables;
}

Inspection PostgresInspector::inspect(const std::string& sql) {
  Inspection inspection = describe(sql);
  if (inspection.error) return inspection;

  // Whether a SELECT can lock its rows depends on aggregates, joins and views; the planner knows them all.
  for (const std::size_t select : unlocked_selects(sql)) {
    const Reply plan = space_.pool().control("explain verbose " + dialect().lock_reads(sql, {select}, LockMode::share));
    if (!plan.error && !locks_catalog(plan)) inspection.lockable.push_back(select);
  }
  return inspection;
}

Inspection PostgresInspector::inspect_condition(const std::string& condition) {
  return describe(condition_query(condition));
}

std::vector<Effects> PostgresInspector::effects(const std::vector<std::string>& statements) {
  const Schema& schema = space_.resetter().schema();
  const std::vector<ReachedObjects> reaches =
      objects_reached_by_each(statements, schema, space_.pool(), space_.facts());

  std::vector<Effects> all;
  for (std::size_t i = 0; i < statements.size(); ++i)
    all.push_back(effects_of(statements[i], reaches[i], schema.catalog));
  return all;
}

std::optional<SqlError> PostgresInspector::rehearse(const std::string& sql) {
  space_.resetter().forget();
  space_.mark_control_dirty();
  return space_.pool().control(sql).error;
}

Inspection PostgresInspector::describe(const std::string& sql) {
  Reply reply = space_.pool().control_connection().describe(sql, space_.facts().options.step_timeout);
  const bool lost = reply.error && reply.error->kind == ErrorKind::lost;
  if (lost) checked({reply}, "lost the connection to the server");
  return {std::move(reply.error), std::move(reply.columns), {}};
}

}  // namespace isoprobe::postgres
