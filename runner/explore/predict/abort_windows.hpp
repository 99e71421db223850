#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "runner/model/history.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Two steps that can make each other fail inside the write or the lock of one row, where no pause reaches:
///
/// - An upsert looks for a conflict on the key that it names, and then writes its index entries. If both get past the
///   look, one fails on another unique key.
/// - An exclusion constraint, or a deferrable key, is checked after its entry is written. Each may wait for the other.
///   So may two updates that swap their keys.
/// - A locking join takes a row of each table in turn, as the checks of several foreign keys do.
/// - Some engines lock an index entry and its row apart, and one step may come to them from either side.
struct AbortWindow {
  /// What a run must have to show that the two steps are after the same rows.
  enum class Evidence { none, new_row, one_refused, both_refused };

  std::size_t first = 0;
  std::size_t second = 0;
  std::string cause;
  std::string table;
  std::string why;  ///< A clause that says how it comes about, and what helps.
  Evidence evidence = Evidence::none;

  /// Whether the run shows that real clients can be in both steps at once. `initial` are the tables before it.
  [[nodiscard]] bool is_open_in(const Scenario& scenario, const History& run, const Tables& initial) const;

  /// For a report.
  [[nodiscard]] std::string sentence() const;
};

/// No run may be under way.
[[nodiscard]] std::vector<AbortWindow> abort_windows(ScenarioRunner& runner);

}  // namespace isoprobe
