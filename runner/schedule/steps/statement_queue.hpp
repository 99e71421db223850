#pragma once

#include <deque>
#include <optional>
#include <string>

#include "runner/strategy/plan.hpp"

namespace isoprobe {

/// A statement that is sent for a step, and why.
struct Outgoing {
  enum class Purpose {
    own,  ///< The step's statement.
    try_lock,
    planned,          ///< Another action of the strategy's plan.
    begin,            ///< Of a transaction that we put around the step,
    commit,           ///< and its end.
    deferred_checks,  ///< What a commit does first, sent apart from it.
    rollback,         ///< After a failure.
    setting,          ///< It tunes the session, and no transcript shows it.
    versions_before,  ///< In a traced run, the rows as the step finds them,
    versions_after,   ///< and as it leaves them.
  };

  std::string sql;
  Purpose purpose = Purpose::own;
  /// It is sent only so that the step can be interrupted there. The transcript has the step as if it were not.
  bool silent = false;

  [[nodiscard]] bool is_from_plan() const {
    return purpose == Purpose::own || purpose == Purpose::try_lock || purpose == Purpose::planned;
  }
  /// Whether it is part of what the application does, and not just of how we watch that.
  [[nodiscard]] bool does_work() const {
    return purpose != Purpose::setting && purpose != Purpose::versions_before && purpose != Purpose::versions_after;
  }
};

/// All that a session still has to send for its current step: the strategy's plan, and statements around it.
class StatementQueue {
 public:
  StatementQueue() = default;
  explicit StatementQueue(Plan plan) : plan_(std::move(plan)) {}

  /// Sends `statement` before the plan's next action.
  void prepend(Outgoing statement) { before_.push_back(std::move(statement)); }
  /// Sends `opening` before the plan and `closing` after it, inside whatever was put around it earlier.
  void surround(Outgoing opening, Outgoing closing);
  /// Sends `statement` after the plan, before whatever was put there earlier.
  void append(Outgoing statement) { after_.push_front(std::move(statement)); }
  /// Sends `query` just before the step's own statement, and again if that succeeds.
  void watch_versions(std::string query) { versions_query_ = std::move(query); }

  /// Takes the next statement to send; nothing once the step is over.
  [[nodiscard]] std::optional<std::string> next();
  /// The statement that `next` gave last.
  [[nodiscard]] const Outgoing& sent() const { return sent_; }
  /// Takes its successful reply. False if the plan wants the transaction to restart.
  [[nodiscard]] bool accept(const Reply& reply, const Dialect& dialect, HeldLocks& held);
  [[nodiscard]] bool plan_is_done() const { return plan_.done(); }

  /// After a failure, drops all that is left but the settings that are to be put back.
  void keep_only_settings();

 private:
  Plan plan_;
  std::deque<Outgoing> before_;
  std::deque<Outgoing> after_;
  Outgoing sent_;
  std::string versions_query_;
  bool looked_at_versions_ = false;
};

}  // namespace isoprobe
