#pragma once

#include <cstdint>

#include "runner/judge/explain/explainer.hpp"
#include "runner/judge/judgement.hpp"
#include "runner/judge/replay/race_aborts.hpp"
#include "runner/judge/replay/solo_runs.hpp"

namespace isoprobe {

/// Runs and judges one scenario in one workspace, remembering what can serve again.
///
/// The test is serial replay: view serializability (Papadimitriou, 1979), with the server as the oracle. Run the order.
/// Then, from the same setup, run its committed transactions one at a time, in each of their orders, until one gives
/// every statement the same reply and ends with the same rows. Values that a sequence, the clock or chance made may be
/// renamed, as long as nothing depends on their order. A lock that a step passed over is held against it again. If no
/// order does, the run is not serializable. Only then is it traced for a cycle of dependencies, which names the anomaly
/// (Adya, 1999) and never decides the verdict.
class Judge {
 public:
  /// Throws RunFault if the scenario cannot be set up.
  Judge(const Scenario& scenario, const Dialect& dialect, Workspace& workspace, const ServerOptions& options);

  /// Throws RunFault and NotApplicable.
  [[nodiscard]] Judgement judge(const RunDirections& directions);
  /// The causes of the run's aborts that no serial order has.
  [[nodiscard]] std::set<std::string> race_aborts(const History& run) { return race_aborts_.causes_in(run); }

  /// Runs the schedule and fills in all of `result` that follows from that, explanation included.
  Judgement report(const Strategy& strategy, const Schedule& schedule, Result& result,
                   Explain explain = Explain::by_cycle);
  /// The same for a run that has been judged. One that no scheduler ran cannot be repeated, so it gets no cycle.
  void report(const Strategy& strategy, const Judgement& judgement, Result& result);
  /// The same with no explanation.
  void report_steps(const Strategy& strategy, const Judgement& judgement, Result& result);

  /// The observation that expected files hold, of the run that was reported last.
  [[nodiscard]] const Observation& outcome() const { return outcome_; }
  [[nodiscard]] ScenarioRunner& runner() { return runner_; }
  [[nodiscard]] const Scenario& scenario() const { return runner_.scenario(); }
  [[nodiscard]] bool is_connected() { return runner_.workspace().is_connected(); }

 private:
  [[nodiscard]] Judgement run_and_replay(const RunDirections& directions);
  /// Throws RunFault for an error about values that a serial order has too, which is then a fault of the SQL.
  void refuse_broken_values(const History& run);
  /// Whether the run may be unlike every serial order only since a step passed over another session's lock.
  [[nodiscard]] bool may_have_passed_over_locks(const Judgement& judgement);
  /// The transactions whose requests count although they may have changed no row.
  [[nodiscard]] std::set<std::size_t> shown_transactions(const History& run);
  [[nodiscard]] CompareWithOrder comparer(const Strategy& strategy);
  /// Only for a run that is serializable if each replay is given the run's sequence values.
  void judge_sequences_as_data(const Strategy& strategy, const SequenceStates& final_sequences, Judgement& judgement);

  /// Only for a run whose transactions are serializable.
  [[nodiscard]] std::optional<SerialAnswer> requests_answer(const Strategy& strategy, const Judgement& judgement);
  /// Whether the run's serialization failure was one that a weaker level shows to be unnecessary.
  [[nodiscard]] bool is_needless(const Strategy& strategy, const History& run);
  void note_outcome(const History& run);
  void mask_generated_values(const Strategy& strategy, const History& run, Result& result);

  ScenarioRunner runner_;
  Observer observer_;
  Replayer replayer_;
  Explainer explainer_;
  SoloRuns solo_runs_;
  RaceAborts race_aborts_;
  bool sets_sequences_;
  Observation outcome_;
  std::int64_t replays_minute_ = 0;  ///< In which the remembered replays were made.
  bool expects_anomaly_ = false;     ///< The last report had one.
};

}  // namespace isoprobe
