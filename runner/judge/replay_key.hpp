#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "drivers/statement.hpp"
#include "runner/model/history.hpp"

namespace isoprobe {

/// All that the replay of a serial `order` takes from `run`, as text. Runs with the same key can share one replay.
[[nodiscard]] std::string replay_key(const Scenario& scenario, const History& run, Level level,
                                     const std::vector<std::size_t>& order);

}  // namespace isoprobe
