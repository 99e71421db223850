#pragma once

#include <optional>
#include <string>

#include "runner/judge/replayer.hpp"

namespace isoprobe {

/// With more committed transactions than this, only the likeliest serial orders are tried.
inline constexpr std::size_t most_searched_transactions = 8;

struct SerialAnswer {
  std::optional<bool> serializable;
  std::string reason;  ///< Why there is no answer.
  SerialOrder order;   ///< One that matches, or else the nearest.
  Comparison nearest;
  Observation observed;
};

/// Looks for a serial order of the run's committed transactions that gives the same observation.
[[nodiscard]] SerialAnswer find_serial_order(const Scenario& scenario, const Observer& observer, Replayer& replayer,
                                             const History& run, const Strategy& strategy);

}  // namespace isoprobe
