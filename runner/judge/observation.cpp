#include "runner/judge/observation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "drivers/fault.hpp"
#include "runner/judge/cell_parts.hpp"
#include "runner/strategy/planner.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

template <typename Ignores>
void fill(Relation& relation, const std::vector<std::string>& columns, const std::vector<Row>& rows, Ignores ignores) {
  relation.columns = columns;
  relation.rows = rows;
  for (std::size_t column = columns.size(); column-- > 0;) {
    if (!ignores(columns[column])) continue;
    const auto offset = static_cast<std::ptrdiff_t>(column);
    relation.columns.erase(relation.columns.begin() + offset);
    for (Row& row : relation.rows) row.erase(row.begin() + offset);
  }
  if (!relation.ordered) std::sort(relation.rows.begin(), relation.rows.end());
}

}  // namespace

Observer::Observer(const Scenario& scenario, const Catalog& catalog) : scenario_(scenario), catalog_(catalog) {
  for (const auto& [name, column] : scenario.ignore) {
    const Table* named = name.empty() ? nullptr : &table_named(catalog, name, "ignore");
    ignored_.push_back({root_of(named), lower(column)});
    if (named == nullptr || column.empty()) continue;
    std::vector<std::string> known;
    for (const TableColumn& each : named->columns) known.push_back(lower(each.name));
    if (std::count(known.begin(), known.end(), lower(column)) == 0) {
      throw RunFault(fmt::format("ignore: {} has no column '{}'{}", name, column, did_you_mean(column, known)));
    }
  }
}

bool Observer::ignores(const std::string& root, const std::string& column) const {
  return std::any_of(ignored_.begin(), ignored_.end(), [&](const Ignored& entry) {
    return (entry.table.empty() || entry.table == root) && entry.column == lower(column);
  });
}

Relation Observer::of_step(const History& history, std::size_t step) const {
  const StepRecord& record = history.steps[step];
  const StatementInfo& info = scenario_.steps[step].info;
  Relation relation{step, "not run", {}, {}, info.ordered};
  const Reply* reply = record.reply();
  if (record.error) {
    relation.head = "error " + record.error->code;
  } else if (controls_transaction(info.kind) && record.status >= StepStatus::unsent) {
    relation.head = "ok";
  } else if (reply != nullptr) {
    relation.head = reply->tag;
    std::vector<std::string> columns;
    for (const Column& column : reply->columns) columns.push_back(column.name);
    // COPY TO has rows and names no columns.
    if (columns.empty() && !reply->rows.empty()) columns.resize(reply->rows[0].size(), "?");
    fill(relation, columns, reply->rows, [&](const std::string& column) {
      return !ignored_.empty() &&
             (ignores("", column) || std::any_of(info.accesses.begin(), info.accesses.end(), [&](const Access& access) {
                return ignores(root_of(catalog_.find(access.schema, access.table)), column);
              }));
    });
  }
  return relation;
}

std::optional<Relation> Observer::of_table(const TableRows& table) const {
  const std::string root = ignored_.empty() ? "" : root_of(catalog_.find(table.name));
  if (ignores(root, "")) return std::nullopt;
  Relation relation{std::nullopt, table.name, {}, {}, false};
  fill(relation, table.columns, table.rows, [&](const std::string& column) { return ignores(root, column); });
  return relation;
}

/// Which row gets which number of a batch follows the rows' physical order, which a replay need not have.
void Observer::blur(const SequenceRange& batch, Relation& relation) const {
  if (relation.step && relation.step != batch.step) return;
  for (const Table& table : catalog_.tables) {
    for (const TableColumn& column : table.columns) {
      const auto place = std::find(relation.columns.begin(), relation.columns.end(), column.name);
      const bool same_tree = relation.step || root_of(catalog_.find(relation.head)) == table.root;
      if (column.sequence != catalog_.sequences[batch.sequence] || place == relation.columns.end() || !same_tree)
        continue;
      for (Row& row : relation.rows) {
        Value& cell = row[static_cast<std::size_t>(place - relation.columns.begin())];
        const std::int64_t number = cell ? std::strtoll(cell->c_str(), nullptr, 10) : 0;
        if (cell && number >= batch.first && number <= batch.last)
          cell = fmt::format("one of {} to {}", batch.first, batch.last);
      }
      relation.ordered = false;
      std::sort(relation.rows.begin(), relation.rows.end());
    }
  }
}

Observation Observer::observe(const History& history, const std::vector<std::size_t>& transactions) const {
  Observation observation;
  observation.reserve(scenario_.steps.size() + history.final.size());
  for (std::size_t step = 0; step < scenario_.steps.size(); ++step) {
    if (std::binary_search(transactions.begin(), transactions.end(), scenario_.steps[step].transaction)) {
      observation.push_back(of_step(history, step));
    }
  }
  for (const Tables* tables : {&history.final, &history.initial}) {
    for (const TableRows& table : *tables) {
      if (auto relation = of_table(table)) observation.push_back(std::move(*relation));
    }
  }
  for (const SequenceRange& batch : history.sequence_ranges) {
    for (Relation& relation : observation) blur(batch, relation);
  }
  return observation;
}

void collect_parts(const std::vector<Row>& rows, std::set<std::string, std::less<>>& parts) {
  for (const Row& row : rows) {
    for (const Value& cell : row) {
      if (!cell) continue;
      for (const CellPart& part : parts_of(*cell)) parts.emplace(part.text);
    }
  }
}

std::vector<std::size_t> committed_transactions(const History& history) {
  std::vector<std::size_t> committed;
  for (std::size_t i = 0; i < history.transactions.size(); ++i) {
    if (history.transactions[i].committed) committed.push_back(i);
  }
  return committed;
}

}  // namespace isoprobe
