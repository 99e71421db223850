#pragma once

#include <cstddef>
#include <vector>

#include "runner/model/scenario.hpp"

namespace isoprobe {

/// The value of Scenario::requests, in the order of their first transactions.
[[nodiscard]] std::vector<std::vector<std::size_t>> requests_of(const Scenario& scenario);

}  // namespace isoprobe
