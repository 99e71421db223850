#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "drivers/statement.hpp"
#include "runner/model/history.hpp"

namespace isoprobe {

/// Transactions, as positions in Scenario::transactions, in the order in which they run one at a time.
using SerialOrder = std::vector<std::size_t>;

/// What serial orders are made of. The transactions of one unit stay together: it is one transaction, or a request.
using SerialUnits = std::vector<SerialOrder>;

/// Whether the transaction did something outside the database, in any try. No abort takes that back, so a serial order
/// must run the whole transaction, and abort it by itself if the tables are to match.
[[nodiscard]] bool had_effects(const Scenario& scenario, const History& run, std::size_t transaction);

/// Whether a replay must run the transaction: it is judged, or has left something that outlives it.
///
/// Take one that gets a session-level lock and then aborts. The unlock after it returns true, and would return false in
/// a replay without it. So the replay runs it as far as it got, rolls it back, and does not look at what it returns.
[[nodiscard]] bool is_replayed(const Scenario& scenario, const History& run, std::size_t transaction);

/// Each transaction that a replay of the run needs, as a unit of its own.
[[nodiscard]] SerialUnits transaction_units(const Scenario& scenario, const History& run);

/// The judged ones of these transactions, in ascending order.
[[nodiscard]] std::vector<std::size_t> judged_among(const History& run, SerialOrder transactions);

/// The steps of a transaction that a replay runs.
[[nodiscard]] Order replayed_steps(const Scenario& scenario, const History& run, std::size_t transaction);

/// All that the replay of a serial `order` takes from `run`, as text. Runs with the same key can share one replay.
[[nodiscard]] std::string replay_key(const Scenario& scenario, const History& run, Level level,
                                     const std::vector<std::size_t>& order);

}  // namespace isoprobe
