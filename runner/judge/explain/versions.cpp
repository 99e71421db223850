#include "runner/judge/explain/versions.hpp"

#include <algorithm>
#include <deque>
#include <set>

#include "runner/model/result.hpp"

namespace isoprobe {
namespace {

Order traced_steps_by_finish(const History& traced) {
  Order steps = traced.order;
  std::erase_if(steps, [&](std::size_t step) { return traced.steps[step].saw_before.empty(); });
  std::sort(steps.begin(), steps.end(),
            [&](std::size_t a, std::size_t b) { return traced.steps[a].finished < traced.steps[b].finished; });
  return steps;
}

}  // namespace

VersionOrder::VersionOrder(const Scenario& scenario, const Catalog& catalog, const Tables& initial,
                           const History& traced, bool transactions)
    : scenario_(scenario), traced_(traced) {
  for (const TableRows& table : initial) key_columns_.push_back(catalog.find(table.name)->key);

  for (const std::size_t step : traced_steps_by_finish(traced)) {
    const StepRecord& record = traced.steps[step];
    const bool committed = traced.transactions[scenario.steps[step].transaction].committed && !record.undone;
    views_[step].lasts = committed || !transactions;

    for (std::size_t table = 0; table < record.saw_before.size(); ++table) {
      const std::vector<RowId> rows_before = note_rows_before(step, table);
      if (!record.saw_after.empty()) note_writes(step, table, rows_before);
    }
  }
}

RowId VersionOrder::identify(std::size_t table, const std::string& version, const Row& row) {
  Row key;
  for (const std::size_t column : key_columns_[table]) key.push_back(row[column]);

  RowId if_new{table, key.empty() ? version : rows_text({key})};
  return row_of_.try_emplace({table, version}, std::move(if_new)).first->second;
}

std::vector<RowId> VersionOrder::note_rows_before(std::size_t step, std::size_t table) {
  const VersionedRows& before = traced_.steps[step].saw_before[table];
  View& view = views_.at(step);

  std::vector<RowId> rows;
  for (std::size_t i = 0; i < before.rows.size(); ++i) {
    const RowId& row = rows.emplace_back(identify(table, before.versions[i], before.rows[i]));
    view.before[row] = before.rows[i];
    view.versions[row] = before.versions[i];
  }
  return rows;
}

void VersionOrder::note_writes(std::size_t step, std::size_t table, const std::vector<RowId>& rows_before) {
  const VersionedRows& after = traced_.steps[step].saw_after[table];
  const bool has_key = !key_columns_[table].empty();

  // A version that no earlier step made is this one's. Others' may show up too, if it had to wait for them.
  std::vector<std::size_t> made;
  std::set<RowId> remaining;
  for (std::size_t i = 0; i < after.rows.size(); ++i) {
    const bool is_known = row_of_.contains({table, after.versions[i]});
    if (!is_known) made.push_back(i);
    if (is_known || has_key) remaining.insert(identify(table, after.versions[i], after.rows[i]));
  }

  std::deque<RowId> gone;
  for (const RowId& row : rows_before) {
    if (!remaining.contains(row) && !is_deleted(row)) gone.push_back(row);
  }

  for (const std::size_t i : made) {
    // Without a key, an update shows as one row gone and one new, in the same order.
    if (!has_key && !gone.empty()) {
      row_of_[{table, after.versions[i]}] = gone.front();
      gone.pop_front();
    }
    note_write(step, identify(table, after.versions[i], after.rows[i]), after.rows[i], after.versions[i]);
  }
  for (const RowId& row : gone) note_write(step, row, std::nullopt, "");
}

void VersionOrder::note_write(std::size_t step, const RowId& row, const std::optional<Row>& value,
                              const std::string& version) {
  View& view = views_.at(step);
  Change write{row, scenario_.steps[step].transaction, step, step, std::nullopt, value};
  if (last_change_.contains(row)) {
    write.before = changes_[last_change_.at(row)].after;
  } else if (view.before.contains(row)) {
    write.before = view.before.at(row);
  }

  view.writes.push_back(write);
  if (view.lasts) install(std::move(write), version);
}

void VersionOrder::install(Change write, const std::string& version) {
  const RowId row = write.row;
  Change* last = last_change_.contains(row) ? &changes_[last_change_.at(row)] : nullptr;
  if (last != nullptr && last->transaction == write.transaction) {
    last->after = write.after;
    last->last_step = write.last_step;
  } else {
    last_change_[row] = changes_.size();
    changes_.push_back(std::move(write));
  }

  installed_by_[{row.table, version}] = last_change_.at(row);
}

bool VersionOrder::is_deleted(const RowId& row) const {
  return last_change_.contains(row) && !changes_[last_change_.at(row)].after;
}

bool VersionOrder::existed_at_first(const RowId& row) const {
  const auto first =
      std::find_if(changes_.begin(), changes_.end(), [&](const Change& change) { return change.row == row; });
  return first != changes_.end() && first->before.has_value();
}

bool VersionOrder::saw(std::size_t step, std::size_t change) const {
  const View& view = views_.at(step);
  const RowId& row = changes_[change].row;
  if (view.versions.contains(row)) {
    const auto installer = installed_by_.find({row.table, view.versions.at(row)});
    return installer != installed_by_.end() && installer->second >= change;
  }

  // The row is absent: so it was at first, unless it was there and a delete has been seen.
  if (!existed_at_first(row)) return false;
  return std::any_of(changes_.begin() + static_cast<std::ptrdiff_t>(change), changes_.end(), [&](const Change& later) {
    const bool deletes_row = later.row == row && !later.after;
    return deletes_row && traced_.steps[later.last_step].finished < traced_.steps[step].finished;
  });
}

}  // namespace isoprobe
