#pragma once

#include <cstddef>
#include <string>

namespace isoprobe {

/// How many merges of a scenario's whole steps got each verdict.
struct OrderVerdicts {
  std::size_t occurred = 0;
  std::size_t prevented = 0;
  std::size_t undecided = 0;

  [[nodiscard]] bool all_prevented() const { return prevented > 0 && occurred + undecided == 0; }
};

/// Runs and judges every merge, with no shortcut.
OrderVerdicts judge_every_order(const std::string& yaml, const std::string& strategy);

}  // namespace isoprobe
