#include "runner/explore/reduction.hpp"

namespace isoprobe {

Reduction::Reduction(const Scenario& scenario)
    : same_runs(scenario), same_verdicts(scenario), at_repeatable_read(scenario) {}

Reduction::Reduction(ScenarioRunner& runner, const Strategy& strategy)
    : same_runs(runner, strategy, Sameness::same_runs),
      same_verdicts(runner, strategy, Sameness::same_verdicts),
      at_repeatable_read(runner.scenario()),
      runs_repeat(!runner.scenario().traits.waits_may_expire() && !runner.detects_by_timeout()) {
  if (strategy.level != Level::serializable) return;
  at_repeatable_read = Dependence(runner, plain_strategy(Level::repeatable_read), Sameness::same_runs);
}

void Reduction::distrust() { same_runs = same_verdicts = at_repeatable_read = Dependence(same_runs.scenario()); }

}  // namespace isoprobe
