#include "runner/judge/ties.hpp"

#include <algorithm>
#include <cstddef>
#include <span>

namespace isoprobe {

bool TieBreaks::allow(const std::vector<Row>& rows) const {
  if (ascending.size() != rows.size() || descending.size() != rows.size()) return true;

  std::size_t from = 0;
  for (std::size_t to = 1; to <= rows.size(); ++to) {
    const auto slice = [&](const std::vector<Row>& all) { return std::span(all).subspan(from, to - from); };
    const std::span<const Row> up = slice(ascending);
    const std::span<const Row> down = slice(descending);

    // A group of ties ends where both ways have given the same rows so far; `rows` must have too.
    const bool group_ends = up.front() == down.back() && std::is_permutation(up.begin(), up.end(), down.begin());
    if (!group_ends) continue;
    if (!std::is_permutation(up.begin(), up.end(), slice(rows).begin())) return false;
    from = to;
  }
  return true;
}

}  // namespace isoprobe
