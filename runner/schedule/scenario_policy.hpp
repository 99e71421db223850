#pragma once

#include <optional>
#include <set>

#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// What earlier attempts at a run have shown of its deadlocks.
struct Deadlocks {
  std::set<std::size_t> closers;   ///< Steps whose wait closes a cycle.
  std::set<std::size_t> triggers;  ///< Steps that are sent just before that; mostly the same ones.
};

/// One attempt at a run, on a workspace that has been reset. Nothing if it met a deadlock that is new to `deadlocks`.
[[nodiscard]] std::optional<History> play(ScenarioRunner& runner, const RunRequest& request, const WaitOptions& waits,
                                          Deadlocks& deadlocks);

}  // namespace isoprobe
