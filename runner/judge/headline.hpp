#pragma once

#include "runner/judge/judgement.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// For a run with an anomaly, fills in its kinds, and a headline on the worst of them in the user's terms.
void name_the_harm(const Scenario& scenario, Judgement& judgement);

}  // namespace isoprobe
