#pragma once

#include <functional>
#include <optional>
#include <set>

#include "runner/judge/serial_search.hpp"

namespace isoprobe {

/// Looks for a serial order of these units that gives the run's result.
using SearchUnits = std::function<SerialAnswer(const SerialUnits&)>;

/// Whether some serial order of whole requests gives the result of a run.
///
/// An ORM with no `begin` reads a counter in one transaction and writes it back in the next. The transactions are
/// serializable even when an update is lost; the requests are not. A request that changed no row is left out, since
/// that is how the loser of a version check ends.
///
/// `transactions` is a serial order of the transactions that gives the result. `writers` are those that changed a row.
/// Nothing if the requests need no search of their own.
[[nodiscard]] std::optional<SerialAnswer> judge_requests(const Scenario& scenario, const History& run,
                                                         const SerialOrder& transactions,
                                                         const std::set<std::size_t>& writers,
                                                         const SearchUnits& search);

}  // namespace isoprobe
