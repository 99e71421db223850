#include "runner/schedule/steps/step_checks.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

class StepChecker {
 public:
  StepChecker(const Scenario& scenario, const Dialect& dialect, Workspace& workspace)
      : scenario_(scenario), dialect_(dialect), workspace_(workspace), untyped_null_(dialect.boolean(std::nullopt)) {}

  StepChecks run() {
    checks_.inspections.resize(scenario_.steps.size());
    for (std::size_t index = 0; index < scenario_.steps.size(); ++index) {
      const Step& step = scenario_.steps[index];
      for (const std::string& name : step.into) checks_.unset.emplace(name, untyped_null_);
      if (!controls_transaction(step.info.kind) || step.condition) pending_.push_back(index);
    }

    // Twice, since a step may use a variable whose type a later one gives.
    check_pending();
    check_pending();

    // A step may also use what an earlier one creates.
    for (const Step& step : scenario_.steps) {
      const bool may_create = may_change_session(step.info.kind) && !step.info.names_level;
      if (pending_.empty() || !may_create) continue;

      const std::optional<SqlError> error = workspace_.inspector().rehearse(with_nulls(step.sql));
      if (!error) check_pending();
    }
    for (const Step& step : scenario_.steps) checks_.sample_sql.push_back(with_nulls(step.sql));
    return std::move(checks_);
  }

 private:
  void check_pending() {
    std::erase_if(pending_, [this](std::size_t index) { return check(index); });
  }

  /// True if the server accepts the step and its `if`.
  bool check(std::size_t index) {
    const Step& step = scenario_.steps[index];
    checks_.faults.erase(index);

    const bool can_decide = !step.condition || accepts(index, *step.condition, "its 'if' is broken: ");

    Inspection& inspection = checks_.inspections[index];
    inspection = workspace_.inspector().inspect(with_nulls(step.sql));
    if (inspection.error) {
      note_fault(index, step.sql, *inspection.error, "");
      return false;
    }

    type_variables(index, inspection.columns);
    const bool can_give_up = !step.abort_if || accepts(index, *step.abort_if, "its 'abort_if' is broken: ");
    return can_decide && can_give_up;
  }

  bool accepts(std::size_t index, const Template& condition, const std::string& prefix) {
    const std::optional<SqlError> error = workspace_.inspector().inspect_condition(with_nulls(condition)).error;
    if (error) note_fault(index, condition, *error, prefix);
    return !error;
  }

  void type_variables(std::size_t index, const std::vector<Column>& columns) {
    const Step& step = scenario_.steps[index];
    // Only a query's columns are known before it runs.
    const std::optional<std::string> fault = into_fault(step, columns.size());
    if (fault && is_query(step.info.kind)) checks_.faults.emplace(index, *fault);

    for (std::size_t i = 0; i < std::min(step.into.size(), columns.size()); ++i) {
      checks_.unset[step.into[i]] = workspace_.evaluator().literal(std::nullopt, columns[i].type);
    }
  }

  /// Keeps the error unless it may be only because a variable's type is not known.
  void note_fault(std::size_t index, const Template& sql, const SqlError& error, const std::string& prefix) {
    const auto is_untyped = [&](const Template::Placeholder& placeholder) {
      return stand_in(placeholder) == untyped_null_;
    };
    const bool is_certain =
        error.kind == ErrorKind::syntax || std::none_of(sql.placeholders.begin(), sql.placeholders.end(), is_untyped);
    if (is_certain) checks_.faults.emplace(index, prefix + describe_error(error));
  }

  [[nodiscard]] std::string stand_in(const Template::Placeholder& placeholder) const {
    using Kind = Template::Placeholder::Kind;
    if (placeholder.kind == Kind::variable) return checks_.unset.at(placeholder.variable);
    return placeholder.kind == Kind::notified || placeholder.kind == Kind::rows ? "0" : dialect_.boolean(false);
  }

  [[nodiscard]] std::string with_nulls(const Template& sql) const {
    return sql.fill([&](const Template::Placeholder& placeholder) {
      // Given a constant NULL, the planner would drop the parts of the statement that it makes moot, unchecked.
      const std::string literal = stand_in(placeholder);
      return literal == untyped_null_ ? literal : dialect_.opaque(literal);
    });
  }

  const Scenario& scenario_;
  const Dialect& dialect_;
  Workspace& workspace_;
  std::string untyped_null_;
  std::vector<std::size_t> pending_;  ///< Steps that the server has not accepted yet.
  StepChecks checks_;
};

}  // namespace

void refuse_unrun_step(const Scenario& scenario, std::size_t step, const std::string& fault) {
  throw RunFault(fmt::format("{} did not run, but is broken: {}", describe_step(scenario, step), fault));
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

StepChecks check_steps(const Scenario& scenario, const Dialect& dialect, Workspace& workspace) {
  return StepChecker(scenario, dialect, workspace).run();
}

}  // namespace isoprobe
