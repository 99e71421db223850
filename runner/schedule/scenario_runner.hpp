#pragma once

#include <optional>

#include "drivers/server.hpp"
#include "runner/schedule/deadlock_plan.hpp"
#include "runner/schedule/run_directions.hpp"
#include "runner/schedule/steps/step_checks.hpp"
#include "runner/schedule/waits.hpp"
#include "runner/strategy/planner.hpp"

namespace isoprobe {

/// A scenario set up in a workspace, ready to be run any number of times.
class ScenarioRunner {
 public:
  /// Throws RunFault if the setup fails.
  ScenarioRunner(const Scenario& scenario, const Dialect& dialect, Workspace& workspace, const ServerOptions& options);

  /// Throws RunFault for broken SQL, also in a step that did not run, and NotApplicable.
  [[nodiscard]] History run(const RunDirections& directions);

  [[nodiscard]] const Scenario& scenario() const { return scenario_; }
  [[nodiscard]] const Dialect& dialect() const { return dialect_; }
  [[nodiscard]] Workspace& workspace() { return workspace_; }
  [[nodiscard]] const Catalog& catalog() const { return workspace_.setup().catalog(); }
  [[nodiscard]] Planner& planner() { return planner_; }
  [[nodiscard]] const Unset& unset() const { return checks_.unset; }
  /// A step's SQL with a NULL for each variable.
  [[nodiscard]] const std::string& sample_sql(std::size_t step) const { return checks_.sample_sql[step]; }
  /// What the driver says of the pause points of the step's statement.
  [[nodiscard]] const PauseSupport& pause_support(std::size_t step) const { return pause_support_.at(step); }
  /// Asks the driver for that, unless it is known. It resets the workspace, so no run may be under way.
  void inspect_pause_support();
  /// What the driver says of each step's statement, and last of `occurs_if`, if there is one. No run may be under way.
  [[nodiscard]] const std::vector<Effects>& effects();
  /// `occurs_if` as a query, with a NULL for each variable.
  [[nodiscard]] std::string condition_sql() const;
  [[nodiscard]] const Inspection& inspection_of(std::size_t step) const { return checks_.inspections[step]; }
  [[nodiscard]] bool detects_by_timeout() const { return waits_.by_timeout; }

 private:
  /// One try at a run. Nothing if it met a deadlock that was new to `deadlocks`.
  [[nodiscard]] std::optional<History> attempt(const RunDirections& directions, DeadlockPlan& deadlocks);
  /// Resets the workspace, and returns a history in which nothing has happened yet.
  [[nodiscard]] History start_history(const RunDirections& directions);
  void finish_history(const RunDirections& directions, History& history);
  [[nodiscard]] WaitOptions waits_for(const RunDirections& directions) const;

  const Scenario& scenario_;
  const Dialect& dialect_;
  Workspace& workspace_;
  WaitOptions waits_;
  StepChecks checks_;
  Planner planner_;
  std::vector<PauseSupport> pause_support_;  ///< Parallel to the steps, once anyone has needed them.
  std::vector<Effects> effects_;             ///< Likewise.
  std::size_t runs_since_wait_ = 0;
};

}  // namespace isoprobe
