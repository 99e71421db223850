#include "runner/judge/values/generated_columns.hpp"

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "runner/judge/values/cell_parts.hpp"

namespace isoprobe {
namespace {

bool sorts_by_any(const StatementInfo& info, const std::set<std::string>& columns) {
  return std::any_of(columns.begin(), columns.end(),
                     [&](const std::string& column) { return info.sort_columns.contains(column); });
}

/// Whether renaming can deal with the part: two of its kind are hardly ever equal by chance, or it is a time.
bool can_be_paired(const CellPart& part) {
  constexpr std::size_t shortest_hash = 12;

  // An interval prints like a time of day, but all that a run can measure is too short to tell by its distance.
  const bool is_short_interval = part.is_time() && part.text.starts_with("00:");
  const bool is_number = part.text.find_first_not_of("0123456789.") == std::string_view::npos;
  const bool is_hash = part.text.size() >= shortest_hash && !is_number;
  return !is_short_interval && (part.looks_generated() || is_hash);
}

/// The cells of a column, sorted, with placeholders for what can be paired.
std::vector<Value> unpaired_cells(const Relation& relation, std::size_t column) {
  std::vector<Value> cells;
  for (const Row& row : relation.rows) {
    const Value& cell = row[column];
    cells.push_back(cell ? Value(mask(*cell, can_be_paired)) : std::nullopt);
  }
  std::sort(cells.begin(), cells.end());
  return cells;
}

bool differ_only_in_cells(const Relation& a, const Relation& b) {
  return a.head == b.head && a.columns == b.columns && a.rows.size() == b.rows.size();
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

bool ClockColumns::add(const Observation& a, const Observation& b) {
  const std::size_t known = columns_.size();
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    if (a[i].same_as(b[i]) || !differ_only_in_cells(a[i], b[i])) continue;

    for (std::size_t column = 0; column < a[i].columns.size(); ++column) {
      if (unpaired_cells(a[i], column) == unpaired_cells(b[i], column)) continue;
      columns_.emplace(i, column);
      if (const std::optional<std::size_t> step = a[i].step) steps_.insert(*step);
    }
  }
  return columns_.size() > known;
}

Observation ClockColumns::blanked(Observation observation) const {
  for (const auto& [position, column] : columns_) {
    if (position >= observation.size() || column >= observation[position].columns.size()) continue;
    for (Row& row : observation[position].rows) row[column].reset();
  }
  return observation;
}

bool have_same_shape(const Observation& a, const Observation& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), differ_only_in_cells);
}

}  // namespace isoprobe
