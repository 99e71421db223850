#pragma once

#include <functional>
#include <string>

#include "runner/race/race.hpp"
#include "runner/scan/secrets.hpp"

// `isoprobe scan` records some traffic once (recording.hpp), pairs the requests that conflict (candidates.hpp), and has
// `race` search each pair from a checkpoint (meeting_runner.hpp). Every candidate gets one preemption before any gets
// two, and its first race ends its search.
//
// Starting the server anew would lose the sessions that it may hold in memory. So the candidates that cannot be judged
// without that come after all the others.

namespace isoprobe {

struct ScanOptions {
  std::string traffic;
  RaceOptions race;  ///< For each meeting of two requests.
  Shard shard = {};
  std::string only_id = {};  ///< Of the one candidate to try; empty for all.
  /// Hears of each race as soon as it is confirmed. Any thread may call it.
  std::function<void(const Result&)> on_finding = nullptr;
};

/// A result for each candidate that races. If the traffic cannot be recorded, `initial_result` with the fault instead,
/// and no coverage. Nothing in it is masked yet.
[[nodiscard]] Report scan(WorkerPool& workers, const Application& application, const ScanOptions& options,
                          const Result& initial_result, const Progress& progress, Secrets& secrets);

}  // namespace isoprobe
