#pragma once

#include <set>
#include <vector>

#include "runner/explore/footprints.hpp"
#include "runner/model/trace.hpp"

namespace isoprobe {

/// What happened during one start, in ascending order: steps by their positions, and what Dependence numbers after
/// them.
using Actions = std::vector<std::size_t>;

/// Which actions of a scenario do not commute under one strategy. Those of one session never do.
class Dependence {
 public:
  /// Nothing commutes.
  explicit Dependence(const Scenario& scenario) : scenario_(&scenario) {}
  /// No run may be under way.
  Dependence(ScenarioRunner& runner, const Strategy& strategy, Sameness sameness);
  virtual ~Dependence() = default;
  Dependence(const Dependence&) = default;
  Dependence& operator=(const Dependence&) = default;

  [[nodiscard]] const Scenario& scenario() const { return *scenario_; }
  /// Whether anything commutes.
  [[nodiscard]] virtual bool reduces() const { return !conflicts_.empty(); }

  /// All that took part in a start, given where the sessions stood `after` it.
  [[nodiscard]] virtual Actions actions_of(const TracedStart& start, const std::vector<SessionState>& after) const;
  [[nodiscard]] virtual bool conflict(const Actions& these, const Actions& those) const;
  /// Whether any session but `own` has something left to do that conflicts with the actions.
  [[nodiscard]] bool may_yet_conflict(const Actions& actions, std::size_t own,
                                      const std::vector<SessionState>& sessions) const;
  /// Whether the start has shown that the footprints took too much for granted.
  [[nodiscard]] bool is_refuted_by(const TracedStart& start) const;

  /// The action of a start that ended in a fault.
  [[nodiscard]] std::size_t everything() const { return waits() + 1; }

 private:
  [[nodiscard]] std::size_t abort_of(std::size_t transaction) const { return scenario_->steps.size() + transaction; }
  /// The action of any start that makes a step wait, or may free one. Their order decides queues and deadlocks.
  [[nodiscard]] std::size_t waits() const { return abort_of(scenario_->transactions.size()); }
  [[nodiscard]] bool pair_conflicts(std::size_t a, std::size_t b) const;
  /// Adds a step, and with `may_repeat` all that a retry of its transaction would do.
  void add_step(std::size_t step, bool may_repeat, std::set<std::size_t>& actions) const;

  const Scenario* scenario_;
  std::vector<std::vector<bool>> conflicts_;  ///< Of steps and aborts.
  /// By action and session: one more than the last step of that session during which a conflicting action can happen.
  std::vector<std::vector<std::size_t>> conflicts_until_;
  std::set<std::size_t> unseen_draws_;  ///< See Footprints.
};

}  // namespace isoprobe
