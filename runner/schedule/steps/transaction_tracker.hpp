#pragma once

#include <optional>
#include <vector>

#include "runner/model/history.hpp"
#include "runner/model/scenario.hpp"
#include "runner/strategy/plan.hpp"

namespace isoprobe {

/// The savepoints of one open transaction, as the steps that set them.
class Savepoints {
 public:
  /// Follows a step that has succeeded. For a rollback to a savepoint, it returns the step that set that.
  std::optional<std::size_t> follow(const Scenario& scenario, std::size_t step);

  /// Whether a later step of the transaction rolls back to one of them, so that it can survive a failure of `step`.
  [[nodiscard]] bool can_rescue(const Scenario& scenario, std::size_t step) const;

 private:
  std::vector<std::size_t> steps_;
};

/// Follows each session's open transaction as the server would, and notes in the history how it ends. It does no I/O.
/// Every function takes a step, and speaks of that step's transaction.
class TransactionTracker {
 public:
  /// Without `undoes`, as under the strategy no-transaction, a rollback leaves the steps before it standing.
  TransactionTracker(const Scenario& scenario, bool undoes, History& history)
      : scenario_(scenario), undoes_(undoes), history_(history), open_(scenario.sessions.size()) {}

  /// The step has done its work. That may set or undo a savepoint, or end the transaction.
  void succeeded(std::size_t step);
  /// The step's `if` was false.
  void declined(std::size_t step);
  /// The step has failed. True if the transaction lives on: a later step rolls back to a savepoint, or the error has
  /// undone only the statement.
  [[nodiscard]] bool survives(std::size_t step, const SqlError& error);
  /// Ends the transaction and drops its remaining steps.
  void abort(std::size_t step, const SqlError& error);

  /// The error that keeps the transaction from going on until it rolls back to a savepoint.
  [[nodiscard]] const std::optional<SqlError>& pending_failure(std::size_t step) { return open(step).failure; }
  [[nodiscard]] HeldLocks& held_locks(std::size_t step) { return open(step).held; }

 private:
  struct Open {
    HeldLocks held;
    Savepoints savepoints;
    std::optional<SqlError> failure;
  };

  Open& open(std::size_t step) { return open_[scenario_.steps[step].session]; }
  void undo_between(std::size_t savepoint, std::size_t step);
  void end(std::size_t step, bool committed);

  const Scenario& scenario_;
  bool undoes_;
  History& history_;
  std::vector<Open> open_;  ///< By session.
};

}  // namespace isoprobe
