#include "runner/judge/row_changes.hpp"

#include <algorithm>

#include "runner/strategy/hidden_code.hpp"

namespace isoprobe {

std::optional<bool> changed_rows(const ScenarioRunner& runner, std::size_t step, const StepRecord& record) {
  const StatementInfo& info = runner.scenario().steps[step].info;
  const Reply* reply = record.reply();
  if (reply == nullptr || reply->error) return false;

  // The count is of the outermost statement, so it says nothing of a write in a WITH clause.
  const auto writes = [](const Access& access) { return access.mode != Access::Mode::read; };
  const auto written_tables = std::count_if(info.accesses.begin(), info.accesses.end(), writes);
  const bool counts_writes = written_tables > 0 && !reply->tag.starts_with("SELECT");
  if (counts_writes && runner.dialect().row_count(*reply) > 0) return true;

  const bool may_write_uncounted = written_tables > (counts_writes ? 1 : 0) || runs_hidden_code(info, runner.catalog());
  return may_write_uncounted ? std::nullopt : std::optional(false);
}

}  // namespace isoprobe
