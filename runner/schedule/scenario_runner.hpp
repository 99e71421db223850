#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "drivers/server.hpp"
#include "drivers/workspace.hpp"
#include "runner/model/history.hpp"
#include "runner/schedule/steps/statement_queue.hpp"
#include "runner/schedule/steps/step_checks.hpp"
#include "runner/schedule/waits.hpp"
#include "runner/strategy/planner.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// How a replay's sequence values follow from those of its original.
struct Renumbering {
  std::int64_t shift = 0;  ///< Added to them all, so that they stand out from other numbers.
  bool in_turn = false;    ///< Only the first value of each sequence is given, and the rest come as they would.
};

/// How to run a scenario once.
struct RunDirections {
  const Strategy& strategy;
  Order order;
  Reset start = Reset::restored;
  Pauses pauses = {};  ///< See Schedule.
  /// Note every pause point that a step comes by, also those inside its statements.
  bool notes_points = false;
  /// The steps after which the server is asked what they have touched.
  std::set<std::size_t> audited = {};

  /// No scheduler: `order` only says which session is released first.
  bool free_running = false;
  /// One transaction at a time: any error is an outcome, and a wait ends the run.
  bool serial = false;
  /// A run whose sequence values, and whose values from transactions that are left out, this one is given.
  const History* original = nullptr;
  /// Note the row versions that each step sees. At serializable that would change the outcome.
  bool traced = false;
  /// A step that runs whatever its `if` says.
  std::optional<std::size_t> forced = std::nullopt;
  /// Steps after which the transaction gives up, as by `abort_if`.
  std::set<std::size_t> abort_after = {};
  /// These make sure that two readings of a clock differ.
  Duration delay_before_step{0};
  Duration delay_before_transaction{0};
  /// Changes a step's SQL before it is sent.
  std::function<std::string(std::size_t step, const std::string& sql)> rewrite = nullptr;
  /// Takes the course of the run, even if that ends in a fault.
  Trace* trace = nullptr;
  /// After a serialization failure, the judge tries the order at a weaker level too.
  bool asks_if_needless = true;

  /// Note StepRecord::locks_of_others. A replay of such a run has those locks held against its steps.
  bool notes_locks = false;
  Renumbering renumbering = {};
  std::size_t draw = 0;  ///< Runs with the same one give each step the same random numbers.
  /// Steps to run once more after all others, one at a time. They show only in the final tables.
  Order further_steps = {};

  [[nodiscard]] bool watches_pause_points() const { return notes_points || !pauses.empty(); }
};

/// Makes the session that closes a cycle its victim, and without a long wait.
///
/// The server looks for a deadlock only once in each wait. To have just the closer look, we must know it beforehand.
/// So a run that meets a new deadlock starts again, and this keeps what the attempts so far have shown.
class DeadlockPlan {
 public:
  explicit DeadlockPlan(const WaitSupport& support) : support_(support) {}

  /// The wait of `closer` has closed a cycle, just after `trigger` was sent; mostly they are the same step.
  /// True if that is news, so that the run must start again.
  [[nodiscard]] bool learn(std::size_t closer, std::size_t trigger);
  /// The server has chosen `victim` before we saw the cycle, as an earlier waiter's check can where the delay is fixed.
  /// `newest` is the step that started last. True if the run must start again.
  [[nodiscard]] bool learn_from_victim(std::size_t victim, std::size_t newest);
  /// A cycle has stood, with this step in it. When one commit frees two sessions, either may be the last to wait, and
  /// the closer of one attempt may have looked too early in the next. So all of them must look. True if that is news.
  [[nodiscard]] bool learn_from_standing_cycle(std::size_t step) { return closers_.insert(step).second; }
  /// Whom a closer waited for. In the last attempt it fails too soon for that to be seen.
  void note_blockers(std::size_t closer, SessionSet blockers) { blockers_[closer] = blockers; }
  [[nodiscard]] SessionSet blockers_of(std::size_t step) const {
    return blockers_.contains(step) ? blockers_.at(step) : 0;
  }

  /// How long to hold the step back, so that the checks of earlier waiters are over.
  [[nodiscard]] Duration delay_before(std::size_t step) const;
  /// Makes the step look for a deadlock at once, if it is a closer.
  void hasten_check(std::size_t step, StatementQueue& statements) const;
  /// Whether a run that is cut short may leave a session with that setting.
  [[nodiscard]] bool changes_settings() const { return !closers_.empty(); }

 private:
  const WaitSupport& support_;
  std::set<std::size_t> closers_;
  std::set<std::size_t> triggers_;
  std::map<std::size_t, SessionSet> blockers_;
};

/// By then, a waiter's one look for a deadlock is surely over. Zero where we choose when it looks.
[[nodiscard]] Duration after_deadlock_check(const WaitSupport& support);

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
  /// Whether a step, or a routine that one gets to, sets a sequence. What a dump sets while it loads does not count.
  [[nodiscard]] bool may_set_sequences();
  /// The tables in which the step may pass over a locked row. Nothing if it passes over no lock of any kind.
  [[nodiscard]] std::optional<std::set<std::string>> tables_to_skip_in(std::size_t step);
  [[nodiscard]] const std::vector<std::string>& coarse_versions() const { return checks_.coarse_versions; }
  /// `occurs_if` as a query, with a NULL for each variable.
  [[nodiscard]] std::string condition_sql() const;
  [[nodiscard]] const Inspection& inspection_of(std::size_t step) const { return checks_.inspections[step]; }
  [[nodiscard]] bool detects_by_timeout() const { return waits_.by_timeout; }

 private:
  [[nodiscard]] History run_once(const RunDirections& directions);
  /// Whether the run could have gone otherwise on a fresh setup, whose rows lie in another order.
  [[nodiscard]] bool has_seen_moved_rows(const History& run);
  /// One try at a run. Nothing if it met a deadlock that was new to `deadlocks`.
  [[nodiscard]] std::optional<History> attempt(const RunDirections& directions, DeadlockPlan& deadlocks);
  /// Throws AttemptAbandoned as any serial run does.
  void run_further_steps(const RunDirections& directions, History& history);
  [[nodiscard]] std::vector<std::size_t> owners_of(const Order& order) const;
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
