#pragma once

#include <vector>

#include "drivers/reply.hpp"

namespace isoprobe {

/// ORDER BY leaves rows with equal keys in any order. A statement's rows with ties broken both ways show which places
/// are fixed.
struct TieBreaks {
  std::vector<Row> ascending;
  std::vector<Row> descending;

  /// Whether the statement may return `rows`, which are its rows in some order. In doubt, it may.
  [[nodiscard]] bool allow(const std::vector<Row>& rows) const;
};

}  // namespace isoprobe
