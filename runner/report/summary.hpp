#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// What `explore` or `stress` found of one scenario on one server, side by side. Its text is raw: each format escapes
/// it.
struct Summary {
  /// The first row names the columns.
  using Table = std::vector<std::vector<std::string>>;

  std::string heading;
  std::string headline;                ///< What went wrong, if anything did.
  std::vector<const Result*> results;  ///< One for each strategy.
  Table table;                         ///< Of the orders of whole steps, or of the rounds.
  std::string inside_heading;
  Table inside_table;               ///< Of the orders that interrupt a step; empty if there were none.
  const Result* example = nullptr;  ///< The failure most worth showing.
  std::vector<std::string> advice;  ///< The race aborts, then what follows. A list item begins with "- ".
};

/// One for each scenario and server that was explored. They point into `results`.
[[nodiscard]] std::vector<Summary> summaries_of(const std::vector<Result>& results);

/// The same, followed by those of `stress`.
[[nodiscard]] std::vector<Summary> all_summaries_of(const std::vector<Result>& results);

}  // namespace isoprobe
