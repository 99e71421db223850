#pragma once

#include "runner/model/history.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// Whether the transaction has just aborted for a cause that is worth another try, and has tries left.
[[nodiscard]] bool is_due_for_retry(const Scenario& scenario, const Strategy& strategy, const History& history,
                                    std::size_t transaction);

/// Moves what the transaction did to History::failed_attempts, and leaves it as if it had not begun.
void set_attempt_aside(const Scenario& scenario, std::size_t transaction, History& history);

}  // namespace isoprobe
