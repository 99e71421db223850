#pragma once

#include <set>
#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// A scenario and strategy that do not come out the same on every server, or in two runs.
struct Disagreement {
  struct Outcome {
    std::string summary;
    std::vector<std::string> places;  ///< Where it was seen: "15.18", or "before, 15.18".
  };

  std::string title;
  std::string strategy;
  std::vector<Outcome> outcomes;
};

/// Those that gave the results which were judged.
[[nodiscard]] std::set<std::string> commands_of(const std::vector<Result>& results);

/// Leaves out errors, and servers to which a scenario does not apply.
[[nodiscard]] std::vector<Disagreement> server_differences(const std::vector<Result>& results);

/// The cells that changed from one run to another, whatever their servers. Each has two outcomes: before, then after.
[[nodiscard]] std::vector<Disagreement> run_differences(const std::vector<Result>& before,
                                                        const std::vector<Result>& after);

}  // namespace isoprobe
