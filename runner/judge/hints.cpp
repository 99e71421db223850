#include "runner/judge/hints.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runner/judge/row_changes.hpp"

namespace isoprobe {

std::vector<std::string> abort_if_hints(const ScenarioRunner& runner, const History& run) {
  const Scenario& scenario = runner.scenario();
  std::vector<std::string> hints;
  for (std::size_t index = 0; index < scenario.steps.size(); ++index) {
    const Step& step = scenario.steps[index];
    const Reply* reply = run.steps[index].reply();
    if (step.abort_if || reply == nullptr || !run.transactions[step.transaction].committed) continue;

    if (reply->error && run.steps[index].failed_alone() && !run.steps[index].undone) {
      hints.push_back(
          fmt::format("Step {} ({}) can fail with {}, which undoes only that statement. If the application then rolls "
                      "back, say so on the step with abort_if: ${{rows}} = 0",
                      index + 1, scenario.session_of(index), reply->error->code));
    }
    if (reply->error) continue;

    const bool matched_nothing =
        step.info.kind == StatementKind::write && changed_rows(runner, index, run.steps[index]) == false;
    if (matched_nothing) {
      hints.push_back(
          fmt::format("Step {} ({}) can match no row. If the application checks that and gives up, say so on the step "
                      "with abort_if: ${{rows}} = 0",
                      index + 1, scenario.session_of(index)));
    }

    const bool keeps_answer = step.info.tries_lock && step.into.size() == 1 && !reply->rows.empty();
    if (keeps_answer && !runner.dialect().granted(reply->rows[0][0].value_or(""))) {
      hints.push_back(
          fmt::format("Step {} ({}) can be refused its lock. If the application then gives up, say so on the step with "
                      "abort_if: not ${{{}}}",
                      index + 1, scenario.session_of(index), step.into[0]));
    }
  }
  return hints;
}

std::vector<std::string> missed_pauses(const History& run) {
  std::vector<std::string> sentences;
  for (const auto& pauses : run.pauses) {
    for (const Place& place : pauses.second) {
      const auto stopped_there = [&](const PassedPlace& passed) {
        return passed.stopped && passed.step == pauses.first && passed.place == place;
      };
      if (std::any_of(run.places.begin(), run.places.end(), stopped_there)) continue;
      sentences.push_back(
          fmt::format("Step {} never got to \"{}\", so it was not interrupted there.", pauses.first + 1, place.text()));
    }
  }
  return sentences;
}

}  // namespace isoprobe
