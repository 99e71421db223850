#pragma once

#include <cstdint>

#include "runner/judge/explainer.hpp"
#include "runner/judge/judgement.hpp"
#include "runner/judge/solo_runs.hpp"

namespace isoprobe {

/// Runs and judges one scenario in one workspace, remembering what can serve again.
class Judge {
 public:
  /// Throws RunFault if the scenario cannot be set up.
  Judge(const Scenario& scenario, const Dialect& dialect, Workspace& workspace, const ServerOptions& options);

  /// Throws RunFault and NotApplicable.
  [[nodiscard]] Judgement judge(const Strategy& strategy, const Order& order, Reset start);

  /// Runs the order and fills in all of `result` that follows from that, explanation included.
  void report(const Strategy& strategy, const Order& order, Result& result);

  /// The observation that expected files hold, of the run that `report` made last.
  [[nodiscard]] const Observation& outcome() const { return outcome_; }
  [[nodiscard]] const Scenario& scenario() const { return runner_.scenario(); }
  [[nodiscard]] const Dialect& dialect() const { return runner_.dialect(); }
  [[nodiscard]] const Catalog& catalog() { return runner_.workspace().setup().catalog(); }
  [[nodiscard]] bool is_connected() { return runner_.workspace().is_connected(); }
  /// Whether the same steps, started in the same sequence, surely do the same.
  [[nodiscard]] bool repeats() const;

 private:
  [[nodiscard]] Judgement run_and_replay(const RunRequest& request);
  [[nodiscard]] SerialAnswer serial_answer(const Strategy& strategy, const History& run);
  /// Whether the run's serialization failure was one that a weaker level shows to be unnecessary.
  [[nodiscard]] bool is_needless(const Strategy& strategy, const History& run);
  void note_outcome(const History& run);
  void mask_generated_values(const Strategy& strategy, const History& run, Result& result);

  ScenarioRunner runner_;
  Observer observer_;
  Replayer replayer_;
  Explainer explainer_;
  SoloRuns solo_runs_;
  Observation outcome_;
  std::int64_t replays_minute_ = 0;  ///< In which the remembered replays were made.
  bool expects_anomaly_ = false;     ///< The last report had one.
};

}  // namespace isoprobe
