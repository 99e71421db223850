#include "runner/judge/generated_columns.hpp"

#include <algorithm>
#include <cstddef>

namespace isoprobe {
namespace {

bool sorts_by_any(const StatementInfo& info, const std::set<std::string>& columns) {
  return std::any_of(columns.begin(), columns.end(),
                     [&](const std::string& column) { return info.sort_columns.contains(column); });
}

}  // namespace

void GeneratedColumns::add(const Observation& observation, const PartSet& stable) {
  const auto add_cell = [&](const std::string& column, const Value& cell) {
    if (!cell) return;
    for (const CellPart& part : parts_of(*cell)) {
      if (stable.contains(part.text)) continue;
      std::set<std::string>& columns = part.is_time() ? clock : random;
      columns.insert(column);
    }
  };

  for (const Relation& relation : observation) {
    if (relation.rows.size() <= 1) continue;
    for (const Row& row : relation.rows) {
      for (std::size_t i = 0; i < relation.columns.size(); ++i) add_cell(relation.columns[i], row[i]);
    }
  }
}

bool GeneratedColumns::sorts_by_random(const StatementInfo& info) const { return sorts_by_any(info, random); }

bool GeneratedColumns::sorts_by_clock(const StatementInfo& info) const { return sorts_by_any(info, clock); }

}  // namespace isoprobe
