#include "runner/judge/versions.hpp"

#include <algorithm>
#include <deque>
#include <set>

#include "runner/model/result.hpp"

namespace isoprobe {

VersionOrder::VersionOrder(const Scenario& scenario, const Catalog& catalog, const Tables& initial,
                           const History& traced, bool transactions)
    : scenario_(scenario), traced_(traced) {
  for (const TableRows& table : initial) keys_.push_back(catalog.find(table.name)->key);
  Order by_finish = traced.order;
  std::erase_if(by_finish, [&](std::size_t step) { return traced.steps[step].saw_before.empty(); });
  std::sort(by_finish.begin(), by_finish.end(),
            [&](std::size_t a, std::size_t b) { return traced.steps[a].finished < traced.steps[b].finished; });
  for (const std::size_t step : by_finish) {
    const StepRecord& record = traced.steps[step];
    read_step(step, record,
              !transactions || (traced.transactions[scenario.steps[step].transaction].committed && !record.undone));
  }
}

RowId VersionOrder::identify(std::size_t table, const std::string& version, const Row& row) {
  Row key;
  for (const std::size_t column : keys_[table]) key.push_back(row[column]);
  return rows_.try_emplace({table, version}, table, key.empty() ? version : rows_text({key})).first->second;
}

void VersionOrder::read_step(std::size_t step, const StepRecord& record, bool lasts) {
  View& view = views_[step];
  for (std::size_t table = 0; table < record.saw_before.size(); ++table) {
    const VersionedRows& before = record.saw_before[table];
    std::vector<RowId> known;
    for (std::size_t i = 0; i < before.rows.size(); ++i) {
      known.push_back(identify(table, before.versions[i], before.rows[i]));
      view.before[known.back()] = before.rows[i];
      view.versions[known.back()] = before.versions[i];
    }
    if (record.saw_after.empty()) continue;
    // A version that no earlier step made is this one's. Others' may show up too, if it had to wait for them.
    const VersionedRows& after = record.saw_after[table];
    std::set<RowId> remaining;
    std::vector<std::size_t> made;
    for (std::size_t i = 0; i < after.rows.size(); ++i) {
      if (!rows_.contains({table, after.versions[i]})) made.push_back(i);
      if (rows_.contains({table, after.versions[i]}) || !keys_[table].empty())
        remaining.insert(identify(table, after.versions[i], after.rows[i]));
    }
    std::deque<RowId> gone;
    for (const RowId& row : known) {
      if (!remaining.contains(row) && (!latest_.contains(row) || changes_[latest_.at(row)].after)) gone.push_back(row);
    }
    const Change blank{{}, scenario_.steps[step].transaction, step, step, std::nullopt, std::nullopt};
    const auto write = [&](const RowId& row, const std::optional<Row>& value, const std::string& version) {
      Change change = blank;
      change.row = row;
      change.after = value;
      if (view.before.contains(row)) change.before = view.before.at(row);
      if (latest_.contains(row)) change.before = changes_[latest_.at(row)].after;
      view.writes.push_back(change);
      install(std::move(change), version, lasts);
    };
    for (const std::size_t i : made) {
      // Without a key, an update shows as one row gone and one new, in the same order.
      if (keys_[table].empty() && !gone.empty()) {
        rows_[{table, after.versions[i]}] = gone.front();
        gone.pop_front();
      }
      write(identify(table, after.versions[i], after.rows[i]), after.rows[i], after.versions[i]);
    }
    for (const RowId& row : gone) write(row, std::nullopt, "");
  }
}

void VersionOrder::install(Change change, const std::string& version, bool lasts) {
  if (!lasts) return;
  const RowId row = change.row;
  if (latest_.contains(row) && changes_[latest_.at(row)].transaction == change.transaction) {
    changes_[latest_.at(row)].after = change.after;
    changes_[latest_.at(row)].last_step = change.last_step;
  } else {
    latest_[row] = changes_.size();
    changes_.push_back(std::move(change));
  }
  makers_[{row.first, version}] = latest_.at(row);
}

bool VersionOrder::saw(std::size_t step, std::size_t change) const {
  const View& view = views_.at(step);
  const RowId& row = changes_[change].row;
  if (view.versions.contains(row)) {
    const auto maker = makers_.find({row.first, view.versions.at(row)});
    return maker != makers_.end() && maker->second >= change;
  }
  // The row is absent: so it was at first, unless it was there and a delete has been seen.
  bool there_at_first = false;
  for (const Change& each : changes_) {
    if (each.row != row) continue;
    there_at_first = each.before.has_value();
    break;
  }
  for (std::size_t later = change; there_at_first && later < changes_.size(); ++later) {
    const Change& each = changes_[later];
    if (each.row == row && !each.after && traced_.steps[each.last_step].finished < traced_.steps[step].finished)
      return true;
  }
  return false;
}

}  // namespace isoprobe
