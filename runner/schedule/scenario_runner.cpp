#include "runner/schedule/scenario_runner.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/schedule/scenario_policy.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t calm_enough = 50;
constexpr const char* untyped_null = "null";

}  // namespace

ScenarioRunner::ScenarioRunner(const Scenario& scenario, const Dialect& dialect, Workspace& workspace,
                               const ServerOptions& options)
    : scenario_(scenario), dialect_(dialect), workspace_(workspace), inspections_(scenario.steps.size()) {
  waits_.by_timeout = options.detect_by_timeout || !workspace.wait_support().names_blockers;
  // A waiter's one look for a deadlock must be over before the next step can close a cycle.
  waits_.block_timeout = std::max(options.block_timeout, workspace.wait_support().fixed_deadlock_delay * 5 / 4);
  waits_.step_timeout = options.step_timeout;
  workspace.setup().load(scenario.fixture);
  inspect();
  planner_ = std::make_unique<Planner>(scenario, dialect, workspace.setup().catalog(), inspections_);
}

void ScenarioRunner::inspect() {
  std::vector<std::size_t> pending;
  for (std::size_t index = 0; index < scenario_.steps.size(); ++index) {
    for (const std::string& name : scenario_.steps[index].into) unset_.emplace(name, untyped_null);
    if (!controls_transaction(scenario_.steps[index].info.kind) || scenario_.steps[index].condition)
      pending.push_back(index);
  }
  const auto retry = [&] { std::erase_if(pending, [&](std::size_t index) { return inspect_step(index); }); };
  // Twice, since a step may use a variable whose type a later one gives.
  retry();
  retry();
  // A step may also use what an earlier one creates.
  for (const Step& step : scenario_.steps) {
    const StatementKind kind = step.info.kind;
    if (pending.empty() || !may_change_session(kind) || step.info.names_level) continue;
    if (!workspace_.inspector().rehearse(with_nulls(step.sql))) retry();
  }
}

bool ScenarioRunner::inspect_step(std::size_t index) {
  const Step& step = scenario_.steps[index];
  faults_.erase(index);
  const auto note = [&](const std::optional<SqlError>& error, const Template& sql, const char* what) {
    if (error && is_certain(*error, sql)) faults_.emplace(index, what + describe_error(*error));
    return !error;
  };
  const bool decidable =
      !step.condition || note(workspace_.inspector().inspect_condition(with_nulls(*step.condition)).error,
                              *step.condition, "its 'if' is broken: ");
  Inspection& inspection = inspections_[index];
  inspection = workspace_.inspector().inspect(with_nulls(step.sql));
  if (!note(inspection.error, step.sql, "")) return false;
  const bool described = step.info.kind == StatementKind::read || step.info.kind == StatementKind::write;
  if (const auto fault = into_fault(step, inspection.columns.size()); fault && described)
    faults_.emplace(index, *fault);
  for (std::size_t i = 0; i < std::min(step.into.size(), inspection.columns.size()); ++i) {
    unset_[step.into[i]] = workspace_.evaluator().literal(std::nullopt, inspection.columns[i].type);
  }
  return decidable;
}

std::string ScenarioRunner::with_nulls(const Template& sql) const {
  return sql.fill([&](const Template::Hole& hole) {
    const std::string literal = hole.committed ? "false" : unset_.at(hole.variable);
    // Given a constant NULL, the planner would drop the parts of the statement that it makes moot, unchecked.
    return literal == untyped_null ? literal : "coalesce((select " + literal + "))";
  });
}

bool ScenarioRunner::is_certain(const SqlError& error, const Template& sql) const {
  const auto untyped = [&](const Template::Hole& hole) {
    return !hole.committed && unset_.at(hole.variable) == untyped_null;
  };
  return error.kind == ErrorKind::syntax || std::none_of(sql.holes.begin(), sql.holes.end(), untyped);
}

History ScenarioRunner::run(const RunRequest& request) {
  if (const auto objection = planner_->objection(request.strategy)) throw NotApplicable(*objection);
  const auto is_lone = [](const Transaction& transaction) { return transaction.lone; };
  const bool needs_default = !request.strategy.transactions ||
                             std::any_of(scenario_.transactions.begin(), scenario_.transactions.end(), is_lone);
  WaitOptions waits = waits_;
  // A timer that rings for nothing costs as much as a step, and in many explorations nothing ever waits.
  if (calm_runs_ > calm_enough) waits.first_question *= 10;
  // Only a lock that outlives its transaction can block a serial run; anything else is just slow.
  if (request.serial && !scenario_.traits.holds_locks_between_transactions()) waits.block_timeout = waits.step_timeout;
  // The server looks for a deadlock once in each wait. To have only the closer of a cycle look, we must know it
  // beforehand, so a run that meets a new deadlock starts again with that knowledge.
  Deadlocks deadlocks;
  for (std::size_t attempt = 0; attempt <= 2 * scenario_.steps.size(); ++attempt) {
    const bool fresh =
        workspace_.setup().reset(request.start, needs_default ? std::optional(request.strategy.level) : std::nullopt);
    if (std::optional<History> history = play(*this, request, waits, deadlocks)) {
      if (!request.serial && !request.traced) check_unrun_steps(*history);
      const bool waited = std::any_of(history->starts.begin(), history->starts.end(),
                                      [](const StepStart& turn) { return turn.blocked != 0; });
      calm_runs_ = waited ? 0 : calm_runs_ + 1;
      history->fresh = fresh;
      return std::move(*history);
    }
  }
  throw RunFault("the run met another deadlock each time that it was repeated");
}

void ScenarioRunner::check_unrun_steps(const History& history) const {
  for (const auto& [step, fault] : faults_) {
    const Reply* reply = history.steps[step].reply();
    if (reply == nullptr)
      throw RunFault(fmt::format("{} did not run, but is broken: {}", describe_step(scenario_, step), fault));
  }
}

std::string describe_step(const Scenario& scenario, std::size_t step) {
  return fmt::format("{}: step {} ({})", scenario.steps[step].origin, step + 1,
                     scenario.sessions[scenario.steps[step].session]);
}

std::string describe_error(const SqlError& error) {
  return squeeze(error.message) + (error.code.empty() ? "" : " (" + error.code + ")");
}

std::optional<std::string> into_fault(const Step& step, std::size_t columns) {
  if (step.into.size() <= columns) return std::nullopt;
  return fmt::format("'into' names {}, but the statement returns {}", counted(step.into.size(), "variable"),
                     counted(columns, "column"));
}

}  // namespace isoprobe
