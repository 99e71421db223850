#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "runner/explore/known_runs.hpp"

namespace isoprobe {

/// How many merges of whole steps come to each end state. It counts them together, so that 10^18 take no longer than
/// their states do. Nothing if an event is not known, or the merges or the states are too many.
[[nodiscard]] std::optional<std::map<StateId, std::uint64_t>> count_orders_by_end(const Scenario& scenario,
                                                                                  KnownRuns& known);

}  // namespace isoprobe
