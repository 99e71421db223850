#include "drivers/postgres/workspace/tracer.hpp"

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/workspace/rows.hpp"

namespace isoprobe::postgres {

std::string PostgresTracer::versions_query() const {
  return select_rows(space_.contents().schema(), ", ctid::text || xmin::text");
}

std::vector<VersionedRows> PostgresTracer::versions(const std::vector<Reply>& replies) const {
  std::vector<VersionedRows> tables;
  for (const Reply& reply : replies) {
    VersionedRows& table = tables.emplace_back(VersionedRows{{}, reply.rows});
    for (Row& row : table.rows) {
      table.versions.push_back(cell_text(row.back()));
      row.pop_back();
    }
  }
  return tables;
}

std::optional<Experiment> PostgresTracer::experiment(const Tables& state, const SequenceStates& sequences,
                                                     const std::string& prelude, const std::string& sql) {
  space_.make_ready();
  space_.contents().mark_crowded();
  if (setup_.sessions_keep_state()) space_.mark_control_dirty();

  SessionPool& pool = space_.pool();
  const Schema& schema = space_.contents().schema();
  const Reply filled =
      pool.control("begin; " + fill_tables(schema, state) + restore_sequences(schema.catalog, sequences) + prelude);
  std::optional<Experiment> experiment;
  if (!filled.error) experiment = observe(state, sql);

  if (pool.control_connection().in_transaction()) pool.query("rollback", "cannot undo an experiment");
  return experiment;
}

Experiment PostgresTracer::observe(const Tables& state, const std::string& sql) {
  const Schema& schema = space_.contents().schema();
  std::vector<Reply> replies = space_.pool().control_connection().run(
      sql + ";\n" + select_rows(schema, "") + "rollback", space_.facts().options.step_timeout);

  Experiment experiment{replies.front(), state};
  if (experiment.reply.error) return experiment;

  replies.erase(replies.begin());
  experiment.after = tables_of(schema, checked(replies, "cannot read the tables"), 0);
  return experiment;
}

}  // namespace isoprobe::postgres
