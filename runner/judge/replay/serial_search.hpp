#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>

#include "runner/judge/replay/replayer.hpp"

namespace isoprobe {

/// With more committed transactions than this, only the likeliest serial orders are tried.
inline constexpr std::size_t most_searched_transactions = 8;

/// Whether a run is serializable, and the evidence.
struct SerialAnswer {
  std::optional<bool> serializable;
  std::string reason;  ///< Why there is no answer.
  SerialOrder order;   ///< One that matches, or else the nearest.
  Comparison nearest;  ///< Of the orders that differ, that with the least harmful differences,
  Kinds kinds;         ///< which are these.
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

/// Looks for a serial order of these units that gives the run's result.
using SearchUnits = std::function<SerialAnswer(const SerialUnits&)>;

/// Whether some serial order of whole requests gives the result of a run.
///
/// An ORM with no `begin` reads a counter in one transaction and writes it back in the next. The transactions are
/// serializable even when an update is lost; the requests are not. One that has none of the transactions that
/// `count` is left out, since that is how the loser of a version check ends.
///
/// `transactions` is a serial order of the transactions that gives the result. Nothing if the requests need no search
/// of their own.
[[nodiscard]] std::optional<SerialAnswer> judge_requests(const Scenario& scenario, const History& run,
                                                         const SerialOrder& transactions,
                                                         const std::set<std::size_t>& count, const SearchUnits& search);

}  // namespace isoprobe
