#include "runner/judge/replay/ties.hpp"

#include <algorithm>
#include <set>
#include <span>
#include <utility>

namespace isoprobe {

TieGroups::TieGroups(std::vector<Row> ascending, const std::vector<Row>& descending, bool numbered)
    : rows_(std::move(ascending)) {
  // A group ends where both ways have given the same rows so far, and one began it with the row that ends the other.
  std::size_t from = 0;
  std::multiset<Row> up;
  std::multiset<Row> down;
  for (std::size_t at = 0; at < std::min(rows_.size(), descending.size()); ++at) {
    up.insert(rows_[at]);
    down.insert(descending[at]);
    if (rows_[from] != descending[at] || up != down) continue;

    from = ends_.emplace_back(at + 1);
    up.clear();
    down.clear();
  }

  rows_.resize(from);
  if (!numbered) return;
  for (Row& row : rows_) {
    if (!row.empty()) row.pop_back();
  }
}

bool TieGroups::allow(const std::vector<Row>& rows, const std::vector<Row>& replayed) const {
  for (std::size_t skipped = 0; skipped + rows.size() <= rows_.size(); ++skipped) {
    if (fit(replayed, skipped) && fit(rows, skipped)) return true;
  }
  return false;
}

bool TieGroups::fit(const std::vector<Row>& rows, std::size_t skipped) const {
  auto end = std::upper_bound(ends_.begin(), ends_.end(), skipped);
  for (std::size_t at = 0; at < rows.size(); ++end) {
    if (end == ends_.end()) return false;

    const std::size_t begin = end == ends_.begin() ? 0 : *(end - 1);
    const std::span<const Row> tied = std::span(rows_).subspan(begin, *end - begin);
    std::multiset<Row> unused(tied.begin(), tied.end());
    for (; at < rows.size() && skipped + at < *end; ++at) {
      if (unused.extract(rows[at]).empty()) return false;
    }
  }
  return true;
}

}  // namespace isoprobe
