#pragma once

#include <functional>
#include <optional>
#include <string>

#include "runner/judge/replayer.hpp"

namespace isoprobe {

/// With more committed transactions than this, only the likeliest serial orders are tried.
inline constexpr std::size_t most_searched_transactions = 8;

/// Whether a run is serializable, and the evidence.
struct SerialAnswer {
  std::optional<bool> serializable;
  std::string reason;  ///< Why there is no answer.
  SerialOrder order;   ///< One that matches, or else the nearest.
  Comparison nearest;
  Observation observed;
};

/// Holds a run, and what was observed of it, against one serial order; see Replayer::compare.
using CompareWithOrder = std::function<Comparison(const History&, const Observation&, const SerialOrder&)>;

/// Looks for a serial order of the run's committed transactions that gives the same observation.
[[nodiscard]] SerialAnswer find_serial_order(const Scenario& scenario, const Observer& observer, const History& run,
                                             const Strategy& strategy, const CompareWithOrder& compare);

/// The same for these units, which need not hold all of the run's transactions.
[[nodiscard]] SerialAnswer find_order_of_units(const Scenario& scenario, const Observer& observer, const History& run,
                                               const SerialUnits& units, const CompareWithOrder& compare);

}  // namespace isoprobe
