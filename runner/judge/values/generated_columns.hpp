#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <utility>

#include "drivers/statement.hpp"
#include "runner/judge/replay/observation.hpp"
#include "runner/judge/values/cell_parts.hpp"

namespace isoprobe {

/// The names of the columns in which a replay has generated values to sort.
struct GeneratedColumns {
  std::set<std::string> random;  ///< How their values sort is luck.
  std::set<std::string> clock;   ///< How their values sort depends on the order of the transactions that wrote them.

  /// Adds the columns that have several rows, and a part that is not `stable`.
  void add(const Observation& observation, const PartSet& stable);

  [[nodiscard]] bool sorts_by_random(const StatementInfo& info) const;
  [[nodiscard]] bool sorts_by_clock(const StatementInfo& info) const;
};

/// The columns of one serial order's observation that are derived from the clock without being times: a duration,
/// `extract(second from now())`, whether a deadline has passed. Such values can be equal by chance, to each other or to
/// an id, so they cannot be paired.
class ClockColumns {
 public:
  /// Adds the columns in which two replays differ in more than times, uuids and hashes. True if any is new.
  bool add(const Observation& a, const Observation& b);

  [[nodiscard]] bool empty() const { return columns_.empty(); }
  /// The steps that return such a column.
  [[nodiscard]] const std::set<std::size_t>& steps() const { return steps_; }
  /// `observation` with NULL in these columns.
  [[nodiscard]] Observation blanked(Observation observation) const;

 private:
  std::set<std::pair<std::size_t, std::size_t>> columns_;  ///< The position of a relation, and of a column in it.
  std::set<std::size_t> steps_;
};

/// Whether the two differ at most in the values of cells.
[[nodiscard]] bool have_same_shape(const Observation& a, const Observation& b);

}  // namespace isoprobe
