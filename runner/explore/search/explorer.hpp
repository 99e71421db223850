#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>

#include "runner/explore/findings.hpp"
#include "runner/explore/search/known_runs.hpp"
#include "runner/explore/workload.hpp"

namespace isoprobe {

/// Judges any order of whole steps of one scenario under one strategy, and runs only the first of each class.
/// Any number of workers may use it at once.
class Explorer {
 public:
  Explorer(const Strategy& strategy, const Prediction& prediction, Reset start);

  /// Throws as `run_for_findings` does.
  [[nodiscard]] Findings judge(Workload& workload, const Order& order);

  /// How many orders were really run.
  [[nodiscard]] std::uint64_t runs() const { return runs_; }
  /// Whether a run has shown the footprints to be wrong. No findings count then.
  [[nodiscard]] bool is_refuted() const { return refuted_; }

 private:
  /// The classes under one strategy.
  struct Classes {
    const Strategy& strategy;
    const Dependence& dependence;
    std::optional<KnownRuns> known = std::nullopt;
    std::map<StateId, Findings> findings = {};
  };

  [[nodiscard]] Findings recall_or_run(Workload& workload, Classes& classes, const Order& order);

  const Prediction& prediction_;
  Reset start_;

  Classes own_;
  /// At serializable, an abort is needless if the order is fine at repeatable read. There the steps that the abort has
  /// dropped do run, so the classes are others.
  Classes weaker_;
  std::mutex mutex_;
  std::atomic<std::uint64_t> runs_ = 0;
  std::atomic<bool> refuted_ = false;
};

}  // namespace isoprobe
