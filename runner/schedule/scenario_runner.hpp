#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "drivers/server.hpp"
#include "runner/schedule/scheduler.hpp"
#include "runner/schedule/variables.hpp"
#include "runner/strategy/planner.hpp"

namespace isoprobe {

/// Thrown when a run shows that its strategy cannot be applied to the scenario.
class NotApplicable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// How to run a scenario once.
struct RunRequest {
  const Strategy& strategy;
  Order order;
  Reset start = Reset::restored;
  /// One transaction at a time: any error is an outcome, and a wait ends the run.
  bool serial = false;
  /// A run whose draws, and whose values from transactions that are left out, this one is given.
  const History* original = nullptr;
  /// Note the row versions that each step sees. At serializable that would change the outcome.
  bool traced = false;
  /// A step that runs whatever its `if` says.
  std::optional<std::size_t> forced = std::nullopt;
  Duration pause_before_step{0};
  Duration pause_before_transaction{0};
  /// Changes a step's SQL before it is sent.
  std::function<std::string(std::size_t step, const std::string& sql)> rewrite = nullptr;
};

/// A scenario set up in a workspace, ready to be run any number of times.
class ScenarioRunner {
 public:
  /// Throws RunFault if the setup fails.
  ScenarioRunner(const Scenario& scenario, const Dialect& dialect, Workspace& workspace, const ServerOptions& options);

  /// Throws RunFault for broken SQL, also in a step that did not run, and NotApplicable.
  [[nodiscard]] History run(const RunRequest& request);

  [[nodiscard]] const Scenario& scenario() const { return scenario_; }
  [[nodiscard]] const Dialect& dialect() const { return dialect_; }
  [[nodiscard]] Workspace& workspace() { return workspace_; }
  [[nodiscard]] Planner& planner() { return *planner_; }
  [[nodiscard]] const Unset& unset() const { return unset_; }
  [[nodiscard]] bool detects_by_timeout() const { return waits_.by_timeout; }

 private:
  void inspect();
  bool inspect_step(std::size_t index);
  [[nodiscard]] std::string with_nulls(const Template& sql) const;
  [[nodiscard]] bool is_certain(const SqlError& error, const Template& sql) const;
  void check_unrun_steps(const History& history) const;

  const Scenario& scenario_;
  const Dialect& dialect_;
  Workspace& workspace_;
  WaitOptions waits_;
  std::size_t calm_runs_ = 0;  ///< Since the last wait.
  Unset unset_;
  std::vector<Inspection> inspections_;
  std::map<std::size_t, std::string> faults_;  ///< What is wrong with a step, for when a run does not reach it.
  std::unique_ptr<Planner> planner_;
};

/// "file:line: step 3 (T1)"
[[nodiscard]] std::string describe_step(const Scenario& scenario, std::size_t step);

/// "relation "x" does not exist (42P01)"
[[nodiscard]] std::string describe_error(const SqlError& error);

/// Why a reply with so many columns cannot go `into` the step's variables, if it cannot.
[[nodiscard]] std::optional<std::string> into_fault(const Step& step, std::size_t columns);

}  // namespace isoprobe
