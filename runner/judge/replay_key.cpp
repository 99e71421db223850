#include "runner/judge/replay_key.hpp"

#include <fmt/format.h>

#include "runner/judge/serial_units.hpp"

namespace isoprobe {
namespace {

/// Adds the sequence values and the variables that a step is given. `replayed` marks the steps that come before it.
void append_step_inputs(std::string& key, std::size_t step, const StepRecord& record,
                        const std::vector<bool>& replayed) {
  for (const auto& [sequence, state] : record.sequence_values) {
    key += fmt::format(" {}:{}={},{}", step, sequence, state.value, state.drawn);
  }

  for (const auto& [name, input] : record.inputs) {
    key += fmt::format(" {}:{}<{}", step, name, input.source.value_or(step));
    // If the replay has its own value, the run's matters only where their source steps differ anyway.
    const bool replay_has_own_value = input.source && replayed[*input.source];
    if (!replay_has_own_value) key += fmt::format("={}:{}", input.literal.size(), input.literal);
  }
}

}  // namespace

std::string replay_key(const Scenario& scenario, const History& run, Level level,
                       const std::vector<std::size_t>& order) {
  // One at a time, transactions do the same at any level, unless they ask which it is.
  constexpr char any_level = '*';
  std::string key(1, scenario.traits.is_blind_to_level() ? any_level : static_cast<char>(level));

  std::vector<bool> replayed(scenario.steps.size());
  for (const std::size_t transaction : order) {
    key += fmt::format("|{}", transaction);
    const bool is_judged = run.transactions[transaction].is_judged();
    for (const std::size_t step : replayed_steps(scenario, run, transaction)) {
      if (!is_judged) key += fmt::format(" ({})", step);
      append_step_inputs(key, step, run.steps[step], replayed);
      replayed[step] = is_judged;
    }
  }

  for (const SequenceRange& range : run.sequence_ranges) key += fmt::format(" {}..{}", range.first, range.last);
  return run.final_sequences.empty() ? key : key + " and sequences";
}

}  // namespace isoprobe
