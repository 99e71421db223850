#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "runner/model/history.hpp"
#include "runner/strategy/strategy.hpp"

/// What the timing of a run settles about a serial `order` of its transactions, where generated values leave it open.
namespace isoprobe {

/// Whether the transactions that may have written `clock_columns` come in the order in which they began in the run.
[[nodiscard]] bool keeps_clock_order(const Scenario& scenario, const Catalog& catalog, const History& run,
                                     const std::vector<std::size_t>& order, const std::set<std::string>& clock_columns);

/// Whether a step that folds what it reads and a generated value into one could have seen other writes than those
/// that come before it in the order.
[[nodiscard]] bool may_hide_wrong_read(const Scenario& scenario, const Catalog& catalog, const History& run,
                                       const Strategy& strategy, const std::vector<std::size_t>& order);

}  // namespace isoprobe
