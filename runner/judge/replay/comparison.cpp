#include "runner/judge/replay/comparison.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

#include "runner/judge/values/cell_parts.hpp"

namespace isoprobe {
namespace {

/// The text without its numbers and generated values. With `keeps_zero`, a zero stays, since it means "none".
std::string words_in(std::string_view text, bool keeps_zero) {
  return mask(text, [&](const CellPart& part) {
    const bool is_number = part.text.find_first_not_of("0123456789.") == std::string_view::npos;
    return part.looks_generated() || (is_number && !(keeps_zero && part.text == "0"));
  });
}

std::vector<Row> words_in(const Relation& relation, bool keeps_zero) {
  std::vector<Row> rows = relation.rows;
  for (Row& row : rows) {
    for (Value& cell : row) {
      if (cell) cell = words_in(cell->starts_with('-') ? cell->substr(1) : *cell, keeps_zero);
    }
  }
  if (!relation.ordered) std::sort(rows.begin(), rows.end());
  return rows;
}

}  // namespace

Comparison undecided_because(std::string reason) {
  return {Comparison::Kind::undecided, std::move(reason), {}, nullptr, 0};
}

FailureKind kind_of_difference(const Scenario& scenario, const Observation& run, const Observation& replay,
                               std::size_t position) {
  const std::optional<std::size_t> step = position < run.size() ? run[position].step : std::nullopt;
  if (!step) return position < run.size() && run[position].is_effect ? FailureKind::effect : FailureKind::data;
  if (position >= replay.size()) return FailureKind::outcome;

  const Relation& here = run[position];
  const Relation& there = replay[position];
  const bool returns_rows = !here.columns.empty() && !there.columns.empty();
  if (!returns_rows) {
    const bool are_errors = here.head.starts_with("error") && there.head.starts_with("error");
    return !are_errors && words_in(here.head, true) == words_in(there.head, true) ? FailureKind::reply
                                                                                  : FailureKind::outcome;
  }

  // A lone count that the application shows is how it says yes or no.
  const bool is_answer = scenario.steps[*step].is_reply && here.columns.size() == 1;
  if (here.rows.empty() != there.rows.empty()) return FailureKind::outcome;
  if (here.rows.size() != there.rows.size()) return FailureKind::reply;
  return words_in(here, is_answer) == words_in(there, is_answer) ? FailureKind::reply : FailureKind::outcome;
}

Kinds kinds_of(const Scenario& scenario, const Observation& observed, const Comparison& comparison) {
  Kinds kinds;
  if (!comparison.replay) return kinds;
  for (const std::size_t position : comparison.differing) {
    kinds.insert(kind_of_difference(scenario, observed, *comparison.replay, position));
  }
  return kinds;
}

}  // namespace isoprobe
