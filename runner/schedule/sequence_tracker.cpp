#include "runner/schedule/sequence_tracker.hpp"

namespace isoprobe {
namespace {

/// For a sequence that counts up by one. Any other fails the tests below, which is the safe side.
std::uint64_t next_value(const SequenceState& state) {
  return static_cast<std::uint64_t>(state.value) + (state.drawn ? 1 : 0);
}

}  // namespace

void SequenceTracker::note(const std::optional<SequenceStates>& now, const std::vector<std::size_t>& steps) {
  if (!now) {
    history_.sequence_values_known = false;
    return;
  }

  for (const auto& [sequence, state] : *now) {
    const auto before = known_.find(sequence);
    if (before != known_.end() && before->second != state) attribute(sequence, before->second, state, steps);
  }
  known_ = *now;
}

void SequenceTracker::attribute(std::size_t sequence, const SequenceState& before, const SequenceState& after,
                                const std::vector<std::size_t>& steps) {
  for (const std::size_t step : steps) {
    // A replay can give a step one unbroken run of values only.
    const auto [last, is_first] = left_at_.try_emplace({step, sequence}, after);
    if (!is_first && last->second != before) history_.sequence_values_known = false;
    last->second = after;
    history_.steps[step].sequence_values.emplace(sequence, before);
  }

  const auto first_value = static_cast<std::int64_t>(next_value(before));
  const std::uint64_t drawn = next_value(after) - next_value(before);
  if (steps.size() == 1 && drawn > 1)
    history_.sequence_ranges.push_back({steps[0], sequence, first_value, after.value});

  // With one value drawn, it does no harm to offer it to each of the steps.
  const bool is_settled = steps.size() < 2 || drawn == 1;
  if (is_settled) return;

  if (drawn == steps.size()) {
    history_.sequence_races.push_back({sequence, first_value, steps});
  } else {
    history_.sequence_values_known = false;
  }
}

}  // namespace isoprobe
