#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Runs each session with no other, to catch slips that would otherwise read as "prevented": an abort that happens
/// every time, and a typo that an abort or a false `if` hides.
class SoloRuns {
 public:
  explicit SoloRuns(ScenarioRunner& runner) : runner_(runner) {}

  /// A note for each abort of the run that needs no second session. Throws RunFault for a typo.
  [[nodiscard]] std::vector<std::string> check(const History& run);

 private:
  /// `forced` is a step that runs whatever its `if` says.
  const History& run_alone(std::size_t session, std::optional<std::size_t> forced);
  void refuse_typos(std::size_t session, const History& alone) const;

  ScenarioRunner& runner_;
  std::map<std::pair<std::size_t, std::optional<std::size_t>>, History> known_;
};

}  // namespace isoprobe
