#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "runner/judge/replay/observation.hpp"
#include "runner/model/kinds.hpp"

namespace isoprobe {

/// How a run compares with one serial order.
struct Comparison {
  enum class Kind {
    same,
    different,
    undecided,
    impossible,  ///< The order cannot be run: a step waits for a lock that another session keeps, or for an effect.
  };

  Kind kind = Kind::same;
  std::string reason;                  ///< Why it is undecided.
  std::vector<std::size_t> differing;  ///< Relations of the observation.
  std::shared_ptr<const Observation> replay;
  /// Every order that begins with this many of the same transactions differs too; zero if that is not known.
  std::size_t doomed_prefix = 0;

  /// If it differs only by the order of ids or times, a sentence on who took them out of turn; see ValueOrder.
  std::string out_of_turn = {};
  /// If that shows only in further requests, the run with those. `replay` has them too.
  std::shared_ptr<const Observation> continued = nullptr;
};

[[nodiscard]] Comparison undecided_because(std::string reason);

/// How someone could tell that the relation at this position is as in `run` and not as in `replay`.
[[nodiscard]] FailureKind kind_of_difference(const Scenario& scenario, const Observation& run,
                                             const Observation& replay, std::size_t position);

/// The same for all that differ. `observed` is the run's observation.
[[nodiscard]] Kinds kinds_of(const Scenario& scenario, const Observation& observed, const Comparison& comparison);

}  // namespace isoprobe
