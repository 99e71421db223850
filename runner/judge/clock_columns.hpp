#pragma once

#include <cstddef>
#include <set>
#include <utility>

#include "runner/judge/observation.hpp"

namespace isoprobe {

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
