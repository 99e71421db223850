#pragma once

#include <exception>
#include <optional>
#include <vector>

#include "runner/schedule/scheduler.hpp"
#include "runner/schedule/sequence_tracker.hpp"
#include "runner/schedule/steps/step_progress.hpp"

namespace isoprobe {

/// Ends an attempt early: it has met a new deadlock, or it is a serial run in which a step waits.
struct AttemptAbandoned : std::exception {};

/// Runs one order of a scenario on the scheduler. StepProgress says what each step sends; this adds what depends on the
/// other sessions: waits, deadlocks, and who took values from a sequence.
class ScenarioPolicy final : public Policy {
 public:
  ScenarioPolicy(ScenarioRunner& runner, const RunDirections& directions, DeadlockPlan& deadlocks, History& history);

  [[nodiscard]] bool waits_expire() const override { return scenario_.traits.waits_may_expire(); }
  [[nodiscard]] std::string describe(std::size_t position) const override;
  [[nodiscard]] Standing standing(std::size_t position) const override;
  Opening start(std::size_t position) override;
  std::optional<std::string> resume(std::size_t position, std::vector<Reply> replies) override;
  void waiting(std::size_t position, SessionSet blockers) override;
  bool deadlock(const Deadlock& deadlock) override;
  void stalled(std::size_t position, SessionSet blockers) override;
  bool stops_at_pause(std::size_t position) override;

  /// Completes the history, once the scheduler is done.
  void finish();

 private:
  [[nodiscard]] bool travels_with_next(std::size_t position) const;
  /// The step whose statements are being sent for this position: in a retry, an earlier one.
  [[nodiscard]] std::size_t active_step(std::size_t position) const;
  [[nodiscard]] std::vector<SessionState> session_states() const;
  void audit(std::size_t step);
  void check_victim(std::size_t step);
  /// Looks at the locks before the step goes on, or with `has_stopped` after that.
  void note_locks(std::size_t step, bool has_stopped);
  void note_sequence_values(std::size_t step);

  ScenarioRunner& runner_;
  const Scenario& scenario_;
  Workspace& workspace_;
  const RunDirections& directions_;
  DeadlockPlan& deadlocks_;
  History& history_;
  StepProgress steps_;
  std::optional<SequenceTracker> sequences_;  ///< Only where a replay will need their values.
  /// For each session, a `begin` step that goes out with the next step's statement, to save a round trip.
  std::vector<std::optional<std::size_t>> deferred_begins_;
  std::map<std::size_t, TouchedTables> touched_;        ///< By transaction, at its last audit.
  std::map<std::size_t, LockHolder::Locks> own_locks_;  ///< By step: those that it has taken before a pause.
  std::size_t furthest_ = 0;                            ///< The latest position that has started.
};

}  // namespace isoprobe
