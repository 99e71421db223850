#include "drivers/mysql/workspace/inspector.hpp"

#include <algorithm>

#include "drivers/evaluator.hpp"
#include "drivers/mysql/sql/accesses.hpp"
#include "drivers/mysql/sql/analysis.hpp"

namespace isoprobe::mysql {
namespace {

constexpr const char* cannot_be_prepared = "1295";

/// A locking clause covers the tables of its own SELECT, and no others.
void note_lockable_reads(const Code& code, const StatementInfo& info, const Catalog& catalog, Inspection& inspection) {
  if (!is_query(info.kind) || info.accesses.empty()) return;

  const auto is_table = [&](const Access& access) {
    const Table* table = catalog.find(access.schema, access.table);
    return table != nullptr && table->stores_rows;
  };
  if (info.kind == StatementKind::write) {
    const bool reads_other_rows = info.accesses.size() > 1;
    if (reads_other_rows) inspection.unlockable = "writes what it reads from a subquery or a join";
  } else if (!is_one_select(code)) {
    inspection.unlockable = "is more than one plain SELECT";
  } else if (info.locks_rows) {
    return;
  } else if (!std::all_of(info.accesses.begin(), info.accesses.end(), is_table)) {
    inspection.unlockable = "reads something other than the tables of the setup";
  } else {
    inspection.lockable = {0};
  }
}

}  // namespace

Inspection MysqlInspector::inspect(const std::string& sql) {
  Reply reply = scratch_.control().describe(sql);
  Inspection inspection{std::move(reply.error), std::move(reply.columns), {}};
  if (inspection.error && inspection.error->code == cannot_be_prepared) inspection.error.reset();
  if (inspection.error) return inspection;

  // The server names the columns of a RETURNING only when it runs. There are no more of them than this.
  const Code code(sql);
  if (inspection.columns.empty() && code.count("returning") > 0) inspection.columns.resize(code.size());

  note_lockable_reads(code, analyse(sql), setup_.catalog(), inspection);
  return inspection;
}

Inspection MysqlInspector::inspect_condition(const std::string& condition) {
  return inspect(condition_query(condition));
}

std::optional<SqlError> MysqlInspector::rehearse(const std::string& sql) {
  setup_.note_changed_schema();
  return scratch_.control().ask(scratch_.lock_names().apply(sql)).error;
}

}  // namespace isoprobe::mysql
