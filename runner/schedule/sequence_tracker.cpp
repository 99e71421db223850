#include "runner/schedule/sequence_tracker.hpp"

#include <algorithm>

#include "runner/strategy/hidden_code.hpp"

namespace isoprobe {
namespace {

/// For a sequence that counts up by one. Any other fails the tests below, which is the safe side.
std::uint64_t next_value(const SequenceState& state) {
  return static_cast<std::uint64_t>(state.value) + (state.taken ? 1 : 0);
}

/// How many values a statement takes values from a sequence.
enum class NextvalCalls { none, at_most_one, unknown };

NextvalCalls nextval_calls(const StatementInfo& info, const Catalog& catalog, const std::string& sequence) {
  if (runs_hidden_code(info, catalog) || (info.accesses.empty() && !info.functions.empty()))
    return NextvalCalls::unknown;

  NextvalCalls taken = NextvalCalls::none;
  for (const Access& access : info.accesses) {
    const Table* table = catalog.find(access.schema, access.table);
    const bool adds_rows = access.mode == Access::Mode::insert || access.mode == Access::Mode::merge;
    const auto is_numbered = [&](const TableColumn& column) { return column.sequence == sequence; };
    if (table == nullptr || !adds_rows || std::none_of(table->columns.begin(), table->columns.end(), is_numbered))
      continue;

    if (taken != NextvalCalls::none || access.insert_rows.size() != 1) return NextvalCalls::unknown;
    taken = NextvalCalls::at_most_one;
  }
  return taken;
}

}  // namespace

std::int64_t first_value_of(const SequenceState& state) { return static_cast<std::int64_t>(next_value(state)); }

SequenceState shifted(std::size_t sequence, SequenceState state, std::int64_t shift) {
  // Even the last of these fits a smallint.
  constexpr std::size_t places = 37;
  constexpr std::size_t distance = 503;
  if (shift == 0) return state;

  const std::uint64_t offset = static_cast<std::uint64_t>(shift) + sequence % places * distance;
  state.value = static_cast<std::int64_t>(static_cast<std::uint64_t>(state.value) + offset);
  return state;
}

SequenceStates last_given_values(const History& run, const Order& steps, std::int64_t shift) {
  SequenceStates last;
  const auto raise = [&](std::size_t sequence, std::int64_t value) {
    const SequenceState state = shifted(sequence, {value, true}, shift);
    SequenceState& highest = last.try_emplace(sequence, state).first->second;
    highest = std::max(highest, state);
  };

  for (const std::size_t step : steps) {
    for (const auto& [sequence, state] : run.steps[step].sequence_values) raise(sequence, first_value_of(state));
  }
  for (const SequenceRange& range : run.sequence_ranges) raise(range.sequence, range.last);
  return last;
}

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
  const auto first_value = static_cast<std::int64_t>(next_value(before));
  const std::uint64_t taken = next_value(after) - next_value(before);

  for (const std::size_t step : steps) {
    // After a retry, the step's record is new.
    const bool is_first = history_.steps[step].sequence_values.emplace(sequence, before).second;
    if (is_first) taken_[sequence].erase(step);

    Taken& own = taken_[sequence].try_emplace(step, Taken{before, 0}).first->second;
    if (own.last != before) {
      // A replay can give a step one unbroken run of values only.
      history_.sequence_values_known = false;
      broken_.insert(sequence);
    }
    own = {after, own.count + static_cast<std::int64_t>(taken)};
  }

  if (steps.size() == 1 && taken > 1)
    history_.sequence_ranges.push_back({steps[0], sequence, first_value, after.value});

  // With one value drawn, it does no harm to offer it to each of the steps.
  const bool is_settled = steps.size() < 2 || taken == 1;
  if (is_settled) return;

  if (taken == steps.size()) {
    history_.sequence_races.push_back({sequence, first_value, steps});
  } else {
    history_.sequence_values_known = false;
  }
}

void SequenceTracker::note_whole_run(const std::optional<SequenceStates>& now, const Scenario& scenario,
                                     const Catalog& catalog) {
  const auto peeks = [](const Step& step) { return step.sees_sequences; };
  if (!now || std::any_of(scenario.steps.begin(), scenario.steps.end(), peeks)) history_.sequence_values_known = false;

  for (const auto& [sequence, state] : now.value_or(SequenceStates())) {
    if (!known_.contains(sequence) || known_.at(sequence) == state) continue;

    std::vector<std::size_t> candidates;
    bool each_takes_one = history_.failed_attempts.empty();
    for (std::size_t step = 0; step < scenario.steps.size(); ++step) {
      const NextvalCalls taken = nextval_calls(scenario.steps[step].info, catalog, catalog.sequences[sequence]);
      if (history_.steps[step].reply() == nullptr || taken == NextvalCalls::none) continue;
      candidates.push_back(step);
      if (taken == NextvalCalls::unknown) each_takes_one = false;
    }

    if (candidates.empty() || (candidates.size() > 1 && !each_takes_one)) history_.sequence_values_known = false;
    attribute(sequence, known_.at(sequence), state, candidates);
  }
}

void SequenceTracker::mend_broken_runs() {
  for (const std::size_t sequence : broken_) {
    std::map<std::uint64_t, std::size_t> by_first_value;
    for (const auto& [step, own] : taken_[sequence]) {
      const SequenceStates& values = history_.steps[step].sequence_values;
      if (values.contains(sequence)) by_first_value[next_value(values.at(sequence))] = step;
    }
    if (by_first_value.empty()) continue;

    std::erase_if(history_.sequence_ranges, [&](const SequenceRange& range) { return range.sequence == sequence; });
    const auto first = static_cast<std::int64_t>(by_first_value.begin()->first);
    std::int64_t next = first;
    for (const auto& [value, step] : by_first_value) {
      history_.steps[step].sequence_values[sequence] = {next, false};
      next += taken_[sequence][step].count;
      history_.sequence_ranges.push_back({step, sequence, first, known_.at(sequence).value});
    }
  }
}

}  // namespace isoprobe
