#include "runner/judge/row_use.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "runner/strategy/hidden_code.hpp"
#include "runner/strategy/keys.hpp"

namespace isoprobe {

RowUse::RowUse(const Dialect& dialect, const Catalog& catalog, const Step& step, const StepRecord& record)
    : dialect_(&dialect) {
  const Reply* reply = record.reply();
  if (reply == nullptr || !touches_rows(step.info.kind)) return;

  // The values of variables may pin keys.
  const StatementInfo info = step.sql.holes.empty() ? step.info : dialect.analyse(record.sql);
  const bool runs_hidden_code =
      may_touch_any_table(info.kind) || info.hidden_reads || catalog.hidden_calls || calls_routine(info, catalog);
  opaque_ = runs_hidden_code || dialect.traits(dialect.words(record.sql)).reaches_beyond_rows();
  for (const Access& access : info.accesses) add(catalog, access);

  if (opaque_ || uses_.size() != 1) return;
  const TableUse& use = uses_.front();
  const bool found_every_key = !use.keys.empty() && dialect.row_count(*reply) == use.keys.size();
  const bool locks_what_it_returns = info.row_lock == StatementInfo::RowLock::waits && info.accesses[0].row_for_row;
  locked_its_rows_ = found_every_key && (use.writes || locks_what_it_returns);
}

void RowUse::add(const Catalog& catalog, const Access& access) {
  const Bags no_bags;
  const KeyFinder finder(catalog, no_bags);
  const Table* root = finder.root_of(access);
  if (root == nullptr) {
    opaque_ = true;
    return;
  }

  const bool writes = access.mode != Access::Mode::read;
  const bool is_plain_insert = access.mode == Access::Mode::insert && !access.on_conflict;
  const bool writes_more = root->hidden_writes || (root->cascades && !is_plain_insert);
  if (root->hidden_reads || (writes && writes_more)) opaque_ = true;

  const std::vector<const TableColumn*> key = finder.key_columns(*root);
  const auto is_assigned = [&](const TableColumn* column) { return access.assigned.contains(column->name); };
  const bool reaches_other_keys =
      std::any_of(key.begin(), key.end(), is_assigned) || (access.on_conflict && root->other_unique);

  TableUse use{root, {}, !is_plain_insert, writes};
  if (!reaches_other_keys) use.keys = finder.keys_of(access, *root);
  uses_.push_back(std::move(use));
}

bool RowUse::may_read_from(const RowUse& writer) const {
  const auto reads = [](const TableUse& use) { return use.reads; };
  const auto writes = [](const TableUse& use) { return use.writes; };
  const bool may_read = opaque_ || std::any_of(uses_.begin(), uses_.end(), reads);
  const bool may_write = writer.opaque_ || std::any_of(writer.uses_.begin(), writer.uses_.end(), writes);
  if (opaque_ || writer.opaque_) return may_read && may_write;

  for (const TableUse& read : uses_) {
    for (const TableUse& written : writer.uses_) {
      if (read.reads && written.writes && may_share_rows(read, written)) return true;
    }
  }
  return false;
}

bool RowUse::may_share_rows(const TableUse& a, const TableUse& b) const {
  if (a.root != b.root) return false;
  if (a.keys.empty() || b.keys.empty()) return true;

  const auto may_be_equal = [&](const KeyValue& x, const KeyValue& y) {
    for (std::size_t i = 0; i < x.columns.size(); ++i) {
      if (dialect_->surely_differ(*x.columns[i], x.values[i], y.values[i])) return false;
    }
    return true;
  };
  return std::find_first_of(a.keys.begin(), a.keys.end(), b.keys.begin(), b.keys.end(), may_be_equal) != a.keys.end();
}

}  // namespace isoprobe
