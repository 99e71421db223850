#include "runner/judge/replay/serial_units.hpp"
#include "runner/model/result.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace isoprobe {
namespace {

/// Adds the sequence values and the variables that a step is given. `replayed` marks the steps that come before it.
void append_step_inputs(std::string& key, std::size_t step, const StepRecord& record,
                        const std::vector<bool>& replayed) {
  for (const auto& [sequence, state] : record.sequence_values) {
    key += fmt::format(" {}:{}={},{}", step, sequence, state.value, state.taken);
  }

  if (!record.waited) key += fmt::format("{}", fmt::join(record.locks_of_others, ";"));
  if (!record.locks_of_others.empty()) key += fmt::format(" against {}", step);

  for (const auto& [name, input] : record.inputs) {
    key += fmt::format(" {}:{}<{}", step, name, input.source.value_or(step));
    // If the replay has its own value, the run's matters only where their source steps differ anyway.
    const bool replay_has_own_value = input.source && replayed[*input.source];
    if (!replay_has_own_value) key += fmt::format("={}:{}", input.literal.size(), input.literal);
  }
}

}  // namespace

bool had_effects(const Scenario& scenario, const History& run, std::size_t transaction) {
  const auto tries = run.step_attempts();
  return std::any_of(tries.begin(), tries.end(), [&](const auto& attempt) {
    return attempt.second->had_effect && scenario.steps[attempt.first].transaction == transaction;
  });
}

bool is_replayed(const Scenario& scenario, const History& run, std::size_t transaction) {
  if (run.transactions[transaction].is_judged() || had_effects(scenario, run, transaction)) return true;

  const auto may_outlive_rollback = [&](std::size_t step) {
    const StatementKind kind = scenario.steps[step].info.kind;
    const bool may_lock = touches_rows(kind) && scenario.traits.holds_locks_between_transactions();
    // A prepared statement does too.
    return run.steps[step].status == StepStatus::done && (may_lock || kind == StatementKind::procedure);
  };
  const std::vector<std::size_t>& steps = scenario.transactions[transaction].steps;
  return std::any_of(steps.begin(), steps.end(), may_outlive_rollback);
}

SerialUnits transaction_units(const Scenario& scenario, const History& run) {
  SerialUnits units;
  for (std::size_t i = 0; i < run.transactions.size(); ++i) {
    if (is_replayed(scenario, run, i)) units.push_back({i});
  }
  return units;
}

std::vector<std::size_t> judged_among(const History& run, SerialOrder transactions) {
  std::erase_if(transactions, [&](std::size_t transaction) { return !run.transactions[transaction].is_judged(); });
  std::sort(transactions.begin(), transactions.end());
  return transactions;
}

Order replayed_steps(const Scenario& scenario, const History& run, std::size_t transaction) {
  Order steps = scenario.transactions[transaction].steps;
  if (run.transactions[transaction].is_judged() || had_effects(scenario, run, transaction)) return steps;

  std::erase_if(steps, [&](std::size_t step) {
    const StatementKind kind = scenario.steps[step].info.kind;
    return !run.steps[step].succeeded() || ends_transaction(kind) || kind == StatementKind::prepare;
  });
  return steps;
}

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
      const Reply* answer = scenario.steps[step].info.tries_lock ? run.steps[step].reply() : nullptr;
      if (answer != nullptr) key += rows_text(answer->rows);
      replayed[step] = is_judged;
    }
  }

  for (const SequenceRange& range : run.sequence_ranges) key += fmt::format(" {}..{}", range.first, range.last);
  return run.final_sequences.empty() ? key : key + " and sequences";
}

}  // namespace isoprobe
