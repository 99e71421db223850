#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/explore/footprint.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// What one statement does by itself, whatever its transaction and the other sessions do.
struct StatementFootprint {
  std::vector<RowAccess> accesses;
  std::set<std::string> sequences;  ///< Those that it may draw from or look at.
  /// It inserts into one table and tells nobody what its defaults have put there.
  bool is_blind_insert = false;
};

/// Nothing if the strategy may send statements for the step that lock any table.
[[nodiscard]] std::optional<StatementFootprint> footprint_of_step(ScenarioRunner& runner, const Strategy& strategy,
                                                                  std::size_t step);

/// Of a statement whose whole result may matter, under no strategy.
[[nodiscard]] StatementFootprint footprint_of_statement(const Catalog& catalog, const StatementInfo& info,
                                                        const StatementReach& reach);

/// What `occurs_if` reads.
[[nodiscard]] StatementFootprint footprint_of_condition(ScenarioRunner& runner);

}  // namespace isoprobe
