#pragma once

#include <cstddef>
#include <vector>

#include "drivers/reply.hpp"

namespace isoprobe {

/// ORDER BY leaves rows with equal keys in any order. A statement's rows with ties broken both ways show which places
/// are fixed.
class TieGroups {
 public:
  /// From the replies to a TieBreaker.
  TieGroups(std::vector<Row> ascending, const std::vector<Row>& descending, bool numbered);

  /// Whether the statement may return `rows` where it may return `replayed`. False if it may return neither.
  [[nodiscard]] bool allow(const std::vector<Row>& rows, const std::vector<Row>& replayed) const;

 private:
  /// Whether `rows` can be the result once so many rows are `skipped`.
  [[nodiscard]] bool fit(const std::vector<Row>& rows, std::size_t skipped) const;

  std::vector<Row> rows_;          ///< As far as both ways agree on the groups.
  std::vector<std::size_t> ends_;  ///< Of each group of tied rows, in `rows_`.
};

}  // namespace isoprobe
