#pragma once

#include <set>
#include <utility>
#include <vector>

#include "runner/explore/predict/footprints.hpp"
#include "runner/model/history.hpp"

namespace isoprobe {

/// What happened during one start, in ascending order. An action is a step or an abort, by its number in a Dependence.
using Actions = std::vector<std::size_t>;

/// Which actions do not commute. Those of one session never do.
///
/// A scenario's actions are all known beforehand: its steps, and then the aborts of its transactions. Those of programs
/// are added as runs show them. What a program has left to do is taken to be among those, until one `has_misled`.
class Dependence {
 public:
  /// The action of a start that ended in a fault.
  static constexpr std::size_t everything = SIZE_MAX;

  /// Nothing commutes until actions are added.
  explicit Dependence(const Scenario& scenario) : scenario_(&scenario) {}
  /// The same for programs, whose sessions do not all have a step at the start.
  Dependence(const Scenario& scenario, std::vector<SessionState> first_states)
      : scenario_(&scenario), first_states_(std::move(first_states)) {}
  Dependence(const Scenario& scenario, const Footprints& footprints, const Dialect& dialect);

  /// Returns its number. The catalog that its footprint points into must last until the last action is added.
  std::size_t add(std::size_t session, Footprint footprint, const Dialect& dialect);

  [[nodiscard]] const Scenario& scenario() const { return *scenario_; }
  /// Empty if the scenario tells.
  [[nodiscard]] const std::vector<SessionState>& first_states() const { return first_states_; }
  /// Whether anything commutes.
  [[nodiscard]] bool reduces() const { return !actions_.empty(); }

  /// All that took part in a start, given where the sessions stood `after` it.
  [[nodiscard]] Actions actions_of(const TracedStart& start, const std::vector<SessionState>& after) const;
  /// What is sure to take part in any start of the step.
  [[nodiscard]] Actions actions_of(std::size_t step) const { return {knows_future_ ? step : everything}; }
  [[nodiscard]] bool conflict(const Actions& these, const Actions& those) const;

  /// Whether a step that has stopped after the `first` actions would have done the same after the `later` ones.
  [[nodiscard]] bool could_come_after(const Actions& first, const Actions& later) const;
  /// Those of the actions that are the session's own.
  [[nodiscard]] Actions own_part(Actions actions, std::size_t session) const;

  /// Whether any session but `own` may have something left to do that conflicts with the actions.
  [[nodiscard]] bool may_yet_conflict(const Actions& actions, std::size_t own,
                                      const std::vector<SessionState>& sessions) const;

  /// Whether an action has been added that conflicts with one of which `may_yet_conflict` had said no.
  [[nodiscard]] bool has_misled() const { return has_misled_; }

  /// Whether the start has shown that the footprints took too much for granted.
  [[nodiscard]] bool is_refuted_by(const TracedStart& start) const;

 private:
  /// The action of any start that makes a step wait, or may free one. Their order decides queues and deadlocks.
  static constexpr std::size_t waits = everything - 1;

  struct Action {
    std::size_t session = 0;
    Footprint footprint;
    std::vector<bool> conflicts = {};  ///< With each action up to itself.
    /// By session: one more than the last of its steps during which a conflicting action can happen.
    std::vector<std::size_t> conflicts_until = {};
    /// Only for programs, which one thread searches: the sessions with an action that conflicts, and those that were
    /// said to have none.
    SessionSet rivals = 0;
    mutable SessionSet cleared = 0;
  };

  [[nodiscard]] std::size_t abort_of(std::size_t transaction) const { return scenario_->steps.size() + transaction; }
  [[nodiscard]] bool pair_conflicts(std::size_t a, std::size_t b) const;
  /// Adds the session's step, and with `may_repeat` all that a retry of its transaction would do.
  void add_step(const TracedStart& start, std::size_t session, bool may_repeat, std::set<std::size_t>& actions) const;
  void foresee_conflicts();

  const Scenario* scenario_;
  std::vector<SessionState> first_states_;
  std::vector<Action> actions_;
  bool knows_future_ = false;
  bool has_misled_ = false;
  std::set<std::size_t> unseen_nextvals_;  ///< See Footprints.
};

}  // namespace isoprobe
