#include "runner/judge/abort_story.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runner/schedule/step_faults.hpp"

namespace isoprobe {
namespace {

std::string wait_sentence(const Scenario& scenario, std::size_t step, SessionSet blockers) {
  const std::vector<std::string> names = scenario.names_of(blockers);
  const std::string whom = names.empty() ? "" : fmt::format(" for {}", fmt::join(names, " and "));
  return fmt::format("{} (step {}) waits{}.", scenario.session_of(step), step + 1, whom);
}

}  // namespace

std::vector<std::string> abort_story(const Scenario& scenario, const History& run, const std::string& cause) {
  auto steps = run.step_attempts();
  std::stable_sort(steps.begin(), steps.end(),
                   [](const auto& a, const auto& b) { return a.second->started < b.second->started; });

  const auto has_cause = [&](const auto& entry) { return entry.second->error && entry.second->error->code == cause; };
  const auto failed = std::find_if(steps.begin(), steps.end(), has_cause);
  if (failed == steps.end()) return {};
  const StepRecord& failure = *failed->second;

  std::vector<std::string> sentences;
  for (const auto& [step, record] : steps) {
    const bool overlaps_failure = record->started < failure.finished && record->finished > failure.started;
    if (record->waited && overlaps_failure) sentences.push_back(wait_sentence(scenario, step, record->waited_for));
  }
  if (failure.deadlocked_with != 0)
    sentences.push_back(wait_sentence(scenario, failed->first, failure.deadlocked_with));

  sentences.push_back(fmt::format("{} (step {}) fails: {}.", scenario.session_of(failed->first), failed->first + 1,
                                  describe_error(failure.error.value_or(SqlError()))));
  sentences.emplace_back("Run one at a time, in any order, the requests never fail so.");
  return sentences;
}

}  // namespace isoprobe
