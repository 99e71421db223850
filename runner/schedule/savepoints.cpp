#include "runner/schedule/savepoints.hpp"

namespace isoprobe {

std::optional<std::size_t> Savepoints::follow(const Scenario& scenario, std::size_t step) {
  const StatementInfo& info = scenario.steps[step].info;
  if (!controls_savepoint(info.kind)) return std::nullopt;
  if (info.kind == StatementKind::savepoint) {
    steps_.push_back(step);
    return std::nullopt;
  }

  // A release and a rollback both discard the savepoints that were set after theirs.
  while (!steps_.empty() && scenario.steps[steps_.back()].info.savepoint != info.savepoint) steps_.pop_back();
  if (steps_.empty()) return std::nullopt;

  if (info.kind == StatementKind::rollback_to) return steps_.back();
  steps_.pop_back();
  return std::nullopt;
}

bool Savepoints::can_rescue(const Scenario& scenario, std::size_t step) const {
  for (const std::size_t later : scenario.transaction_of(step).steps) {
    const StatementInfo& info = scenario.steps[later].info;
    if (later <= step || info.kind != StatementKind::rollback_to) continue;

    for (const std::size_t savepoint : steps_) {
      if (info.savepoint == scenario.steps[savepoint].info.savepoint) return true;
    }
  }
  return false;
}

}  // namespace isoprobe
