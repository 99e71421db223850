#pragma once

#include <set>
#include <string>

#include "drivers/statement.hpp"
#include "runner/judge/cell_parts.hpp"
#include "runner/judge/observation.hpp"

namespace isoprobe {

/// The names of the columns in which a replay has generated values to sort.
struct GeneratedColumns {
  std::set<std::string> random;  ///< How their values sort is luck.
  std::set<std::string> clock;   ///< How their values sort depends on the order of the transactions that wrote them.

  /// Adds the columns that have several rows, and a part that is not `stable`.
  void add(const Observation& observation, const PartSet& stable);

  [[nodiscard]] bool sorts_by_random(const StatementInfo& info) const;
  [[nodiscard]] bool sorts_by_clock(const StatementInfo& info) const;
};

}  // namespace isoprobe
