#pragma once

#include <string>
#include <vector>

#include "runner/model/history.hpp"

namespace isoprobe {

/// How a run came to an abort with this cause, in sentences: who waited for whom, and who failed.
[[nodiscard]] std::vector<std::string> abort_story(const Scenario& scenario, const History& run,
                                                   const std::string& cause);

}  // namespace isoprobe
