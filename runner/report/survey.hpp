#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// The explorations of one scenario on one server, side by side. Its text is raw: each format escapes it.
struct Survey {
  std::string heading;
  std::vector<const Result*> results;           ///< One for each strategy.
  std::vector<std::vector<std::string>> table;  ///< The first row names the columns.
  const Result* example = nullptr;              ///< The failure most worth showing.
  std::vector<std::string> advice;              ///< Which strategies are unsafe, and what the others cost.
};

/// One for each scenario and server that was explored. They point into `results`.
[[nodiscard]] std::vector<Survey> surveys_of(const std::vector<Result>& results);

}  // namespace isoprobe
