#include "runner/scan/conduct.hpp"

#include <algorithm>

namespace isoprobe {

bool Conduct::conflicts_with(const Conduct& other, const Dialect& dialect) const {
  const auto does_nothing = [](const Footprint& work) { return !work.touches_everything && work.accesses.empty(); };
  return !does_nothing(footprint) && !does_nothing(other.footprint) &&
         may_conflict(footprint, other.footprint, dialect);
}

bool Conduct::may_write() const { return footprint.touches_everything || !written_tables().empty(); }

std::set<std::string> Conduct::written_tables() const {
  std::set<std::string> tables;
  for (const RowAccess& access : footprint.accesses) {
    if (access.writes) tables.insert(access.table);
  }
  return tables;
}

Conduct conduct_of(unsigned status, const std::vector<SentOperation>& operations,
                   const std::set<std::string>& written_tables, StatementFootprints& footprints, const Stage& stage) {
  Conduct conduct{status};
  std::set<RowAccess> accesses;
  for (const SentOperation& sent : operations) {
    if (!works(sent) || sent.only_fixes_snapshot || sent.operation.kind != ClientOperation::Kind::statement) continue;

    const Conduct own{status, footprints.of(sent)};
    const std::vector<RowAccess>& touched = own.footprint.accesses;
    accesses.insert(touched.begin(), touched.end());
    conduct.footprint.touches_everything = conduct.footprint.touches_everything || own.footprint.touches_everything;

    const bool is_write = sent.info.kind == StatementKind::write;
    const bool has_found_row = is_write && !sent.reply.error && stage.dialect().row_count(sent.reply) > 0;
    const bool has_no_count = !is_write || sent.info.accesses.size() > 1;
    conduct.changes_rows = conduct.changes_rows || has_found_row || (has_no_count && own.may_write());

    const auto can_change = [&](const RowAccess& access) { return written_tables.contains(access.table); };
    if (own.may_write() || std::any_of(touched.begin(), touched.end(), can_change))
      conduct.statements.emplace(stage.shape_of(sent.operation.sql), has_found_row);
  }
  conduct.footprint.accesses.assign(accesses.begin(), accesses.end());
  conduct.footprint.ended = conduct.footprint.accesses;
  return conduct;
}

}  // namespace isoprobe
