#include "runner/judge/replay/observation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/model/result.hpp"
#include "runner/strategy/hidden_code.hpp"
#include "runner/strategy/planner.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

std::string root_name(const Table* table) { return table == nullptr ? "" : table->root; }

/// Throws RunFault unless the table has the column that `entry` names.
void check_ignored_column(const Table& table, const Ignored& entry) {
  std::vector<std::string> known;
  for (const TableColumn& column : table.columns) known.push_back(lower(column.name));
  if (std::find(known.begin(), known.end(), lower(entry.column)) != known.end()) return;

  throw RunFault(
      fmt::format("ignore: {} has no column '{}'{}", entry.table, entry.column, did_you_mean(entry.column, known)));
}

std::vector<std::string> column_names(const Reply& reply) {
  std::vector<std::string> names;
  for (const Column& column : reply.columns) names.push_back(column.name);
  // A bulk export has rows and names no columns.
  if (names.empty() && !reply.rows.empty()) names.resize(reply.rows.front().size(), "?");
  return names;
}

/// Drops the ignored columns, and sorts the rows unless their order counts.
template <typename Predicate>
void normalize(Relation& relation, Predicate is_ignored) {
  for (std::size_t left = relation.columns.size(); left > 0; --left) {
    if (!is_ignored(relation.columns[left - 1])) continue;

    const auto column = static_cast<std::ptrdiff_t>(left - 1);
    relation.columns.erase(relation.columns.begin() + column);
    for (Row& row : relation.rows) row.erase(row.begin() + column);
  }

  if (!relation.ordered) std::sort(relation.rows.begin(), relation.rows.end());
}

/// In an item such as "begin; select …; commit", the rows are those of its last statement that can have any.
std::size_t step_with_rows(const Scenario& scenario, std::size_t step) {
  const auto has_none = [&] { return controls_transaction(scenario.steps[step].info.kind); };
  while (has_none() && step > 0 && scenario.steps[step - 1].item == scenario.steps[step].item) --step;
  return step;
}

/// Puts "one of 3 to 7" for each value of `range` in the column, if the relation has that column.
void blur_column(const SequenceRange& range, const std::string& name, Relation& relation) {
  const auto place = std::find(relation.columns.begin(), relation.columns.end(), name);
  if (place == relation.columns.end()) return;

  const auto column = static_cast<std::size_t>(place - relation.columns.begin());
  for (Row& row : relation.rows) {
    Value& cell = row[column];
    if (!cell) continue;
    const std::int64_t number = std::strtoll(cell->c_str(), nullptr, 10);
    if (number >= range.first && number <= range.last) cell = fmt::format("one of {} to {}", range.first, range.last);
  }

  relation.ordered = false;
  std::sort(relation.rows.begin(), relation.rows.end());
}

}  // namespace

Observer::Observer(const Scenario& scenario, const Catalog& catalog) : scenario_(scenario), catalog_(catalog) {
  for (const Ignored& entry : scenario.ignore) {
    const Table* table = entry.table.empty() ? nullptr : &table_named(catalog, entry.table, "ignore");
    if (table != nullptr && !entry.column.empty()) check_ignored_column(*table, entry);
    ignored_.push_back({root_name(table), lower(entry.column)});
  }

  for (const Table& table : catalog.tables) {
    for (const TableColumn& column : table.columns) {
      if (column.numbers_unread_log) ignored_.push_back({table.root, lower(column.name)});
    }
  }
}

bool Observer::ignores(const std::string& root, const std::string& column) const {
  return std::any_of(ignored_.begin(), ignored_.end(), [&](const Ignored& entry) {
    const bool covers_table = entry.table.empty() || entry.table == root;
    return covers_table && entry.column == lower(column);
  });
}

bool Observer::ignores_in_reply(const StatementInfo& info, const std::string& column) const {
  if (ignored_.empty()) return false;
  if (ignores("", column)) return true;
  return std::any_of(info.accesses.begin(), info.accesses.end(), [&](const Access& access) {
    return ignores(root_name(catalog_.find(access.schema, access.table)), column);
  });
}

Relation Observer::of_step(const History& history, std::size_t step) const {
  return of_record(step, history.steps[step]);
}

Relation Observer::of_record(std::size_t step, const StepRecord& record) const {
  const StatementInfo& info = scenario_.steps[step].info;
  const bool left_out = record.status == StepStatus::skipped || record.status == StepStatus::declined;

  Relation relation{step, "not run", {}, {}, info.ordered};
  if (record.error) {
    relation.head = "error " + record.error->code;
  } else if (controls_transaction(info.kind) && !left_out) {
    // The same whether or not the strategy sends it.
    relation.head = "ok";
  } else if (const Reply* reply = record.reply()) {
    relation.head = reply->tag;
    relation.columns = column_names(*reply);
    relation.rows = reply->rows;
    normalize(relation, [&](const std::string& column) { return ignores_in_reply(info, column); });
  }
  return relation;
}

Relation Observer::of_unshown_step(const History& history, std::size_t step) const {
  // Whatever else the application does, its caller learns whether a transaction went through.
  const bool is_last = step == scenario_.transaction_of(step).steps.back();
  const bool has_aborted = is_last && !history.transactions[scenario_.steps[step].transaction].is_judged();
  return {step, has_aborted ? "an abort" : "ok", {}, {}};
}

Relation Observer::of_effect(const History& history, const std::string& name) const {
  Relation effect{std::nullopt, name, {"rows"}, {}, false, true};
  const auto add_try = [&](const auto& record_of) {
    for (std::size_t step = 0; step < scenario_.steps.size(); ++step) {
      if (scenario_.steps[step].effect != name || !record_of(step).had_effect) continue;

      const std::size_t source = step_with_rows(scenario_, step);
      const Relation given = of_record(source, record_of(source));
      effect.rows.push_back({given.columns.empty() ? given.head : rows_text(given.rows)});
    }
  };

  add_try([&](std::size_t step) -> const StepRecord& { return history.steps[step]; });
  const StepRecord not_run;
  for (const FailedAttempt& attempt : history.failed_attempts) {
    add_try([&](std::size_t step) -> const StepRecord& {
      return attempt.steps.contains(step) ? attempt.steps.at(step) : not_run;
    });
  }
  std::sort(effect.rows.begin(), effect.rows.end());
  return effect;
}

std::optional<Relation> Observer::of_table(const TableRows& table) const {
  const std::string root = ignored_.empty() ? "" : root_name(catalog_.find(table.name));
  if (ignores(root, "")) return std::nullopt;

  Relation relation{std::nullopt, table.name, table.columns, table.rows, false};
  normalize(relation, [&](const std::string& column) { return ignores(root, column); });
  if (!table.is_partial) return relation;

  // A row that has changed only in ignored columns has not changed.
  TableRows changes{table.name, {}, std::move(relation.rows), true};
  changes.cancel_pairs();
  relation.rows = std::move(changes.rows);
  std::sort(relation.rows.begin(), relation.rows.end());
  return relation;
}

void Observer::blur(const SequenceRange& range, Relation& relation) const {
  if (relation.step && relation.step != range.step) return;

  for (const Table& table : catalog_.tables) {
    for (const TableColumn& column : table.columns) {
      if (column.sequence != catalog_.sequences[range.sequence]) continue;
      const bool may_be_from_table = relation.step || root_name(catalog_.find(relation.head)) == table.root;
      if (may_be_from_table) blur_column(range, column.name, relation);
    }
  }
}

Observation Observer::observe(const History& history, const std::vector<std::size_t>& transactions) const {
  Observation observation;
  observation.reserve(scenario_.steps.size() + history.final.size());
  for (std::size_t step = 0; step < scenario_.steps.size(); ++step) {
    if (std::binary_search(transactions.begin(), transactions.end(), scenario_.steps[step].transaction)) {
      observation.push_back(scenario_.compares(step) ? of_step(history, step) : of_unshown_step(history, step));
    }
  }
  for (const std::string& name : scenario_.effects()) observation.push_back(of_effect(history, name));

  for (const Tables* tables : {&history.final, &history.initial}) {
    for (const TableRows& table : *tables) {
      if (auto relation = of_table(table)) observation.push_back(std::move(*relation));
    }
  }

  for (const TableRows& sequence : history.final_sequences)
    observation.push_back({std::nullopt, sequence.name, sequence.columns, sequence.rows});

  for (const SequenceRange& range : history.sequence_ranges) {
    for (Relation& relation : observation) blur(range, relation);
  }
  return observation;
}

std::vector<std::size_t> judged_transactions(const History& history) {
  std::vector<std::size_t> judged;
  for (std::size_t i = 0; i < history.transactions.size(); ++i) {
    if (history.transactions[i].is_judged()) judged.push_back(i);
  }
  return judged;
}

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
