#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// A shortest cycle with the fewest anti-dependencies, from its first transaction by name; empty if there is none.
[[nodiscard]] std::vector<Edge> shortest_cycle(const std::vector<Edge>& edges);

/// Adya's name for it: G0, G1c, G-single, G2-item or G2.
[[nodiscard]] std::string class_of(const std::vector<Edge>& cycle);

/// The sentences that prove that no serial order exists.
[[nodiscard]] std::vector<std::string> proof_of(const std::vector<Edge>& cycle);

}  // namespace isoprobe
