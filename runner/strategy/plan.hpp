#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/reply.hpp"

namespace isoprobe {

/// One statement that a strategy sends for a step.
struct Action {
  /// What its reply decides.
  enum class Role {
    own,       ///< The step's statement, perhaps with a clause added.
    added,     ///< Only its success matters.
    try_lock,  ///< A refusal restarts the transaction.
    probe,     ///< Looks for a key's row.
    reread,    ///< Repeats an earlier read; another number of rows restarts the transaction.
  };

  Role role = Role::own;
  std::string sql;
  std::string lock = {};        ///< The lock that its success is remembered as, if any.
  std::size_t enough_rows = 0;  ///< With this many rows,
  std::size_t then_skip = 0;    ///< so many actions after it are not needed.
};

/// The locks that a transaction is known to hold, each as in Action::lock.
using HeldLocks = std::set<std::string>;

/// The actions of one step, and the decisions between them. It does no I/O.
class Plan {
 public:
  Plan() = default;
  explicit Plan(std::vector<Action> actions) : actions_(std::move(actions)) {}

  [[nodiscard]] bool done() const { return next_ >= actions_.size(); }
  /// The action to send next.
  [[nodiscard]] const Action& current() const { return actions_.at(next_); }
  /// Takes the current action's successful reply. False if the transaction must restart.
  [[nodiscard]] bool advance(const Reply& reply, const Dialect& dialect, HeldLocks& held);

 private:
  [[nodiscard]] bool calls_for_restart(const Action& action, const Reply& reply, const Dialect& dialect) const;

  std::vector<Action> actions_;
  std::size_t next_ = 0;
  /// What a reread must count. It is 0 until the step's own statement has run: before that, only absent keys are
  /// reread.
  std::size_t own_rows_ = 0;
};

}  // namespace isoprobe
