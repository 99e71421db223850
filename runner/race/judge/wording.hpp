#pragma once

#include <string>
#include <vector>

#include "runner/race/judge/mismatch.hpp"
#include "runner/race/run/caller.hpp"

namespace isoprobe {

/// "A, then B", "A alone"
[[nodiscard]] std::string order_text(const std::vector<std::size_t>& order);

/// One sentence: who races, what goes wrong, and the worst of the differences that are of one of these `kinds`.
[[nodiscard]] std::string headline_of(const std::vector<Racer>& programs, const History& run, const Mismatch& mismatch,
                                      const Kinds& kinds);

}  // namespace isoprobe
