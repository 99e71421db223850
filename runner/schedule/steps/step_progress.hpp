#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "runner/schedule/steps/step_sender.hpp"

namespace isoprobe {

/// The pause points that lie between the statements of a step, and so need no help from the server.
inline const PauseSite after_begin_site{PauseSite::Kind::other, "after its begin"};
inline const PauseSite after_try_lock_site{PauseSite::Kind::other, "after a try-lock"};
inline const PauseSite between_statements_site{PauseSite::Kind::other, "before its next statement"};
inline const PauseSite before_commit_site{PauseSite::Kind::other, "before its commit"};
inline const PauseSite after_checks_site{PauseSite::Kind::other, "after the deferred checks"};

/// Whether it lies between the steps that a retry runs again.
[[nodiscard]] bool is_retry_site(const PauseSite& site);

/// Takes the steps of an order from their start to their end, through pauses and retries.
///
/// A retry belongs to the step that failed: that step is over only when its transaction has been repeated up to it.
/// So a retry needs no positions of its own in an order, and other sessions get into it as into any step.
///
/// Each function takes a step of the order. Those that return SQL give the next statement to send, or nothing if the
/// step is over or has stopped.
class StepProgress {
 public:
  StepProgress(ScenarioRunner& runner, const RunDirections& directions, const DeadlockPlan& deadlocks,
               History& history);

  /// Starts the step, or lets it go on if it has stopped. If that was inside a statement, `is_running` then holds.
  [[nodiscard]] std::optional<std::string> start(std::size_t step);
  /// Takes the replies to the last statement. Returns its error, if it had one; see StepSender::receive.
  std::optional<SqlError> receive(std::size_t step, std::vector<Reply> replies);
  [[nodiscard]] std::optional<std::string> next(std::size_t step);
  /// The server has paused the statement. True if the step stops here; if not, the statement has been resumed.
  [[nodiscard]] bool stops_at_pause(std::size_t step);
  void waiting(std::size_t step, SessionSet blockers);
  /// See StepSender::defer.
  void defer(std::size_t step);

  /// Whether the step is not to start or go on: it is over, or an abort has dropped it.
  [[nodiscard]] bool is_past(std::size_t step) const { return over_[step] || history_.steps[step].dropped_after > 0; }
  /// False for the second phase of a two-phase commit, until the first is over, and while an `after` may yet come.
  [[nodiscard]] bool is_ready(std::size_t step) const;
  /// Whether the step has started and is not over.
  [[nodiscard]] bool is_under_way(std::size_t step) const;
  /// Whether it is under way and has not stopped.
  [[nodiscard]] bool is_running(std::size_t step) const;
  /// The step whose statements the session is sending: in a retry, an earlier one. Nothing if it is idle or stopped.
  [[nodiscard]] std::optional<std::size_t> active_step(std::size_t session) const;
  /// Whether the session's last statement could have done anything to the database.
  [[nodiscard]] bool sent_real_statement(std::size_t step);

 private:
  enum class Stop { none, between_statements, in_statement };

  /// One session's step.
  struct Progress {
    bool under_way = false;
    std::size_t step = 0;
    std::size_t current = 0;         ///< The step itself, or an earlier one in a retry.
    std::deque<std::size_t> repeat;  ///< What a retry has still to run after `current`.
    std::map<PauseSite, std::size_t> passes;
    std::optional<PauseSite> retry_site;            ///< It lies before the next statement.
    std::optional<Outgoing::Purpose> last_purpose;  ///< Of the last statement of `current` that was no setting.
    std::optional<std::string> after_arming;        ///< The statement that follows once its pauses are armed.
    bool statement_has_passed_any = false;
    Stop stop = Stop::none;
  };

  [[nodiscard]] bool awaits_effect(const Step& waiter) const;
  Progress& progress_of(std::size_t step) { return progress_[scenario_.steps[step].session]; }
  [[nodiscard]] std::optional<std::string> go_on(Progress& progress);
  /// Begins the next step of a retry that has something to send. False if there is none.
  [[nodiscard]] bool begin_next(Progress& progress);
  /// Completes the record of the current step, and lines up a retry if one is due.
  void end_current(Progress& progress);

  [[nodiscard]] std::optional<PauseSite> site_before(Progress& progress, const Outgoing& statement) const;
  /// Counts a pass, and says whether the step is to stop there.
  bool pass(Progress& progress, const PauseSite& site);
  /// Counts what the server has reported. True if the last of it is a pause point to stop at.
  bool take_server_passes(Progress& progress);
  void stop(Progress& progress, Stop where);
  /// The statement as it goes to the server: with its pauses, and armed.
  [[nodiscard]] std::string armed(Progress& progress);
  [[nodiscard]] bool may_pause(const Progress& progress, const Outgoing& statement) const;

  const Scenario& scenario_;
  const RunDirections& directions_;
  const DeadlockPlan& deadlocks_;
  History& history_;
  Interrupter* interrupter_;  ///< Null unless the run watches the pause points of statements.
  StepSender sender_;
  std::vector<Progress> progress_;  ///< By session.
  std::vector<bool> over_;          ///< By step.
};

}  // namespace isoprobe
