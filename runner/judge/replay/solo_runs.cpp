#include "runner/judge/replay/solo_runs.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace isoprobe {

std::vector<std::string> SoloRuns::check(const History& run) {
  const Scenario& scenario = runner_.scenario();
  const bool has_functions = !runner_.workspace().setup().catalog().functions.empty();

  std::vector<std::string> notes;
  for (std::size_t index = 0; index < scenario.transactions.size(); ++index) {
    const Transaction& transaction = scenario.transactions[index];
    const std::string& cause = run.transactions[index].cause;
    const bool fails_alone =
        !cause.empty() && run_alone(transaction.session, std::nullopt).transactions[index].cause == cause;
    if (fails_alone) {
      notes.push_back(fmt::format(
          "{} fails with {} even when its session runs alone, so that abort says nothing about concurrency.",
          transaction.name, cause));
    }

    for (const std::size_t step : transaction.steps) {
      // The server has checked a plain query already, but not a command or the body of a function.
      const bool unchecked = is_command(scenario.steps[step].info.kind) || has_functions;
      if (unchecked && run.steps[step].status == StepStatus::declined) run_alone(transaction.session, step);
    }
  }
  return notes;
}

const History& SoloRuns::run_alone(std::size_t session, std::optional<std::size_t> forced) {
  const Scenario& scenario = runner_.scenario();
  auto known = known_.find({session, forced});
  if (known == known_.end()) {
    RunDirections directions{plain_strategy(Level::read_committed), written_order(scenario)};
    std::erase_if(directions.order, [&](std::size_t step) { return scenario.transaction_of(step).session != session; });
    directions.serial = true;
    directions.forced = forced;
    known = known_.emplace(std::pair(session, forced), runner_.run(directions)).first;
  }

  refuse_typos(session, known->second);
  return known->second;
}

void SoloRuns::refuse_typos(std::size_t session, const History& alone) const {
  const Scenario& scenario = runner_.scenario();
  // A name that is missing here may be one that another session creates.
  const bool others_define = std::any_of(scenario.steps.begin(), scenario.steps.end(), [&](const Step& step) {
    return step.session != session && may_change_schema(step.info.kind);
  });

  for (const std::size_t step : alone.order) {
    const std::optional<SqlError>& error = alone.steps[step].error;
    if (!error) continue;

    const bool is_typo = error->kind == ErrorKind::syntax || (error->kind == ErrorKind::mistake && !others_define);
    if (is_typo) refuse_unrun_step(scenario, step, describe_error(*error));
  }
}

}  // namespace isoprobe
