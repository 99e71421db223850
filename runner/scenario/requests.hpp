#pragma once

#include <cstddef>
#include <optional>

#include "runner/model/scenario.hpp"

namespace isoprobe {

/// Fills in Scenario::requests, in the order of their first transactions, and Transaction::follows_at_once.
void group_requests(Scenario& scenario);

/// A step whose `after` may hold it back for ever, if there is one. A step waits until its effect has happened, or
/// until every transaction that has the effect is over.
[[nodiscard]] std::optional<std::size_t> endless_wait(const Scenario& scenario);

}  // namespace isoprobe
