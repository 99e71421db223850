#include "runner/explore/known_runs.hpp"

#include <algorithm>

namespace isoprobe {
namespace {

/// Orders that come to the same are near each other, so forgetting everything now and then costs little.
constexpr std::size_t most_states = 8'000;

}  // namespace

std::optional<Findings> KnownRuns::recall(const Scenario& scenario, const Order& order) const {
  std::vector<bool> past(scenario.steps.size());
  const State* state = &states_.front();
  const auto can_start = [&](std::size_t step) {
    return !past[step] && !has(state->blocked, scenario.steps[step].session);
  };

  while (!state->findings) {
    const auto step = std::find_if(order.begin(), order.end(), can_start);
    if (step == order.end() || !state->next.contains(*step)) return std::nullopt;

    state = &states_[state->next.at(*step)];
    past[*step] = true;
    for (const std::size_t dropped : state->dropped) past[dropped] = true;
  }
  return state->findings;
}

void KnownRuns::remember(const History& history, const Findings& findings) {
  if (states_.size() > most_states) states_.assign(1, {});

  std::size_t at = 0;
  for (std::size_t i = 0; i < history.starts.size(); ++i) {
    const StepStart& start = history.starts[i];
    const auto [next, is_new] = states_[at].next.emplace(history.order[start.position], states_.size());
    at = next->second;
    if (!is_new) continue;

    State& state = states_.emplace_back();
    state.blocked = start.blocked;
    for (std::size_t step = 0; step < history.steps.size(); ++step) {
      if (history.steps[step].dropped_after == i + 1) state.dropped.push_back(step);
    }
  }
  states_[at].findings = findings;
}

}  // namespace isoprobe
