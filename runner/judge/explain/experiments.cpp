#include "runner/judge/explain/experiments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <vector>

#include "runner/judge/values/cell_parts.hpp"
#include "runner/model/result.hpp"

namespace isoprobe {
namespace {

/// Slow statements and large tables cost the cycle, never the verdict.
constexpr Duration time_for_experiments = std::chrono::seconds(10);
constexpr std::size_t most_remembered_outcomes = 2'000;
/// A key spells out every row, so large tables would fill the memory.
constexpr std::size_t longest_remembered_key = 2'000;

std::string experiment_key(std::size_t step, const StepRecord& record, const Tables& tables) {
  std::string key = fmt::format("{}\n{}", step, record.sql);
  for (const auto& [sequence, state] : record.sequence_values) {
    key += fmt::format("\n{} {} {}", sequence, state.value, state.taken);
  }
  for (const TableRows& table : tables) key += "\n" + rows_text(table.rows);
  return key;
}

Effect effect_between(const Tables& before, const Tables& after) {
  Effect effect;
  for (std::size_t table = 0; table < before.size(); ++table) {
    for (const Row& row : before[table].rows) --effect[{table, row}];
    for (const Row& row : after[table].rows) ++effect[{table, row}];
  }
  return effect;
}

}  // namespace

std::string fingerprint_of(const Reply& reply, const Effect& effect, const State& state, const std::string& sql) {
  PartSet given;
  collect_parts({{sql}}, given);
  for (const auto& [id, row] : state) collect_parts({row}, given);
  const auto is_generated = [&](const CellPart& part) { return part.looks_generated() && !given.contains(part.text); };
  const auto masked = [&](const Row& row) { return mask(rows_text({row}), is_generated); };

  std::vector<std::string> lines{reply.error ? reply.error->code : reply.tag};
  for (const Row& row : reply.rows) lines.push_back(masked(row));
  for (const auto& [table_and_row, gained] : effect) {
    const auto& [table, row] = table_and_row;
    for (int i = 0; i < std::abs(gained); ++i) lines.push_back(fmt::format("{} {} {}", table, gained > 0, masked(row)));
  }

  std::sort(lines.begin(), lines.end());
  return fmt::format("{}", fmt::join(lines, "\n"));
}

void Experiments::start() {
  deadline_ = Clock::now() + time_for_experiments;
  if (outcomes_.size() > most_remembered_outcomes) outcomes_.clear();
}

Tables Experiments::tables_of(const State& state) {
  Tables tables;
  for (const TableRows& table : runner_.workspace().setup().initial()) {
    tables.push_back({table.name, table.columns, {}});
  }
  for (const auto& [id, row] : state) tables[id.table].rows.push_back(row);
  return tables;
}

std::optional<std::string> Experiments::outcome(std::size_t step, const StepRecord& record, const State& state) {
  const Tables tables = tables_of(state);
  const std::string key = experiment_key(step, record, tables);
  if (const auto known = outcomes_.find(key); known != outcomes_.end()) return known->second;
  if (Clock::now() > deadline_) return std::nullopt;

  const std::string seed = runner_.scenario().traits.needs_random_seed() ? runner_.dialect().seed_random(step + 1) : "";
  const auto tried = runner_.workspace().tracer()->experiment(tables, record.sequence_values, seed, record.sql);
  std::optional<std::string> fingerprint;
  if (tried) fingerprint = fingerprint_of(tried->reply, effect_between(tables, tried->after), state, record.sql);

  if (key.size() < longest_remembered_key) outcomes_[key] = fingerprint;
  return fingerprint;
}

}  // namespace isoprobe
