#include "runner/schedule/variables.hpp"

namespace isoprobe {

std::string Variables::fill(const Template& sql, std::optional<std::size_t> step) {
  return sql.fill([&](const Template::Hole& hole) {
    if (!step) return current(hole, step).literal;

    const Input input = as_in_original(hole.variable, *step).value_or(current(hole, step));
    history_.steps[*step].inputs[hole.variable] = input;
    return input.literal;
  });
}

std::optional<Input> Variables::as_in_original(const std::string& name, std::size_t step) const {
  if (original_ == nullptr || !original_->steps[step].inputs.contains(name)) return std::nullopt;

  Input input = original_->steps[step].inputs.at(name);
  const bool source_was_replayed = input.source && history_.steps[*input.source].outputs.contains(name);
  if (source_was_replayed) input.literal = history_.steps[*input.source].outputs.at(name);
  return input;
}

Input Variables::current(const Template::Hole& hole, std::optional<std::size_t> step) const {
  if (hole.kind == Template::Hole::Kind::committed)
    return {dialect_.boolean(last_transaction_committed(hole.session)), std::nullopt};

  // Two sessions that run the same code use the same names, and each means its own.
  const bool is_local = step && scenario_.sets_variable(scenario_.steps[*step].session, hole.variable);

  Input latest{unset_.at(hole.variable), std::nullopt};
  for (std::size_t setter = 0; setter < scenario_.steps.size(); ++setter) {
    const StepRecord& record = history_.steps[setter];
    if (!record.outputs.contains(hole.variable)) continue;
    if (is_local && scenario_.steps[setter].session != scenario_.steps[*step].session) continue;

    const bool is_later = !latest.source || record.finished > history_.steps[*latest.source].finished;
    if (is_later) latest = {record.outputs.at(hole.variable), setter};
  }
  return latest;
}

bool Variables::last_transaction_committed(std::size_t session) const {
  bool committed = false;
  for (std::size_t i = 0; i < scenario_.transactions.size(); ++i) {
    const TransactionRecord& record = history_.transactions[i];
    if (scenario_.transactions[i].session == session && record.ended > 0) committed = record.committed;
  }
  return committed;
}

}  // namespace isoprobe
