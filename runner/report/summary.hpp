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
  /// In place of the tables and of the example's whole run: a race of programs, told by its key steps and then by these
  /// sentences.
  const Result* key_example = nullptr;
  std::vector<std::string> key_lines;
  std::string inside_heading;
  Table inside_table;               ///< Of the orders that interrupt a step; empty if there were none.
  const Result* example = nullptr;  ///< The failure most worth showing.
  std::vector<std::string> advice;  ///< The race aborts, then what follows. A list item begins with "- ".
};

/// One for each scenario and server that was explored. They point into `results`.
[[nodiscard]] std::vector<Summary> summaries_of(const std::vector<Result>& results);

/// The same, followed by those of `stress`. Unless `verbose`, one of programs has no tables.
[[nodiscard]] std::vector<Summary> all_summaries_of(const std::vector<Result>& results, bool verbose);

}  // namespace isoprobe
