#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/schedule/scenario_runner.hpp"
#include "runner/schedule/steps/statement_queue.hpp"
#include "runner/schedule/steps/transaction_tracker.hpp"
#include "runner/schedule/steps/variables.hpp"

namespace isoprobe {

/// Plays the application in one run: it says what to send for a step, and notes in the history what comes back.
/// When a step starts is not its concern.
class StepSender {
 public:
  StepSender(ScenarioRunner& runner, const RunDirections& directions, const DeadlockPlan& deadlocks, History& history);

  /// Evaluates the step's `if` and lines up its statements. False if the step does not run.
  [[nodiscard]] bool begin(std::size_t step);
  /// Moves on to the step's next statement, which `sent` then gives. False once the step is over.
  [[nodiscard]] bool next(std::size_t step);
  /// Takes the replies to that statement. Returns its error, if that is an outcome; any other is thrown as RunFault or
  /// NotApplicable.
  std::optional<SqlError> receive(std::size_t step, std::vector<Reply> replies);
  /// Ends a step as if its one statement had worked. The caller sends that with the next step, and notes the reply.
  void defer(std::size_t step);
  /// The step's statement waits for `blockers`.
  void waiting(std::size_t step, SessionSet blockers);

  /// Whether the step's statements are sent between a begin and its end.
  [[nodiscard]] bool is_in_transaction(std::size_t step) {
    return session_of(step).wrapped || has_own_transaction(step);
  }
  /// The statement that `next` has moved on to.
  [[nodiscard]] const Outgoing& sent(std::size_t step) { return session_of(step).statements.sent(); }

 private:
  struct Session {
    StatementQueue statements;
    bool decision = true;       ///< Its last `if`.
    bool lacks_effect = false;  ///< What its last `after` waited for never came, so it has nothing to do.
    bool wrapped = false;       ///< Its step runs between a begin and a commit of ours.
    bool silent = false;        ///< Those are Outgoing::silent.
    bool waited = false;        ///< Its current statement has.
  };

  Session& session_of(std::size_t step) { return sessions_[scenario_.steps[step].session]; }
  [[nodiscard]] bool has_own_transaction(std::size_t step) const;
  [[nodiscard]] Outgoing control(StatementKind kind, Outgoing::Purpose purpose, bool silent) const;
  [[nodiscard]] bool begin_after_failure(std::size_t step, const SqlError& failure);
  [[nodiscard]] bool decide(std::size_t step);
  void line_up(std::size_t step);
  /// In a replay, these give the step what it had in the original: sequence values, others' locks, a refused try-lock.
  void give_sequence_values(std::size_t step);
  void hold_locks_against(std::size_t step);
  [[nodiscard]] std::optional<std::string> repeated_refusal(std::size_t step);
  /// Puts a begin and a commit around a step that has no transaction, if it needs one. Splits the checks off a commit.
  void frame(std::size_t step, bool takes_several_statements);
  void record_exchange(std::size_t step, Reply reply);
  [[nodiscard]] bool gives_up(std::size_t step);
  [[nodiscard]] bool holds(std::size_t step, const Template& condition, const char* key);
  void receive_hidden(std::size_t step, const std::vector<Reply>& replies);
  void finish(std::size_t step);
  void assign_variables(std::size_t step, const Reply& reply);
  void throw_unless_outcome(std::size_t step, const SqlError& error) const;
  /// Fails the step for a cause of our own.
  void refuse(std::size_t step, const char* cause, const char* message);
  void fail(std::size_t step, const SqlError& error);
  void abort(std::size_t step, const SqlError& error, bool still_open);

  ScenarioRunner& runner_;
  const Scenario& scenario_;
  Workspace& workspace_;
  const RunDirections& directions_;
  const DeadlockPlan& deadlocks_;
  History& history_;
  Variables variables_;
  TransactionTracker transactions_;
  std::vector<Session> sessions_;
  std::set<std::size_t> started_sequences_;  ///< Those that have been given a value.
  bool holds_locks_ = false;
};

}  // namespace isoprobe
