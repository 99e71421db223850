#pragma once

#include "runner/explore/dependence.hpp"

namespace isoprobe {

/// All that tells which orders of one scenario under one strategy must behave alike.
struct Reduction {
  Dependence same_runs;  ///< For these two, see Sameness.
  Dependence same_verdicts;
  Dependence at_repeatable_read;  ///< Only at serializable, where it tells the needless aborts.
  bool runs_repeat = true;        ///< The same starts surely do the same, since no wait ends by the clock.

  /// Only orders that start the same steps in the same sequence behave alike.
  explicit Reduction(const Scenario& scenario);
  /// No run may be under way.
  Reduction(ScenarioRunner& runner, const Strategy& strategy);

  /// Forgets all that footprints have told, once a run has shown them to be wrong.
  void distrust();
};

}  // namespace isoprobe
