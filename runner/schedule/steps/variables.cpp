#include "runner/schedule/steps/variables.hpp"

namespace isoprobe {

std::string Variables::fill(const Template& sql, std::optional<std::size_t> step) {
  return sql.fill([&](const Template::Placeholder& placeholder) {
    // A row count is the step's own result, which a replay must come by itself.
    if (!step || placeholder.kind == Template::Placeholder::Kind::rows) return current(placeholder, step).literal;

    std::optional<Input> input = as_in_original(placeholder.variable, *step);
    if (!input) input = current(placeholder, step);
    history_.steps[*step].inputs[placeholder.variable] = *input;
    return input->literal;
  });
}

std::optional<Input> Variables::as_in_original(const std::string& name, std::size_t step) const {
  if (original_ == nullptr || !original_->steps[step].inputs.contains(name)) return std::nullopt;

  Input input = original_->steps[step].inputs.at(name);
  // A replay that goes another way than the original may have the session's variable from another step.
  const bool source_is_replayed = !input.source || history_.steps[*input.source].started > 0;
  if (source_is_replayed && scenario_.sets_variable(scenario_.steps[step].session, name)) return std::nullopt;
  if (!input.source) return input;

  const auto& replayed = history_.steps[*input.source].outputs;
  if (replayed.contains(name)) input.literal = replayed.at(name);
  return input;
}

Input Variables::current(const Template::Placeholder& placeholder, std::optional<std::size_t> step) const {
  using Kind = Template::Placeholder::Kind;
  switch (placeholder.kind) {
    case Kind::committed:
      return {dialect_.boolean(last_transaction_committed(placeholder.session)), std::nullopt};
    case Kind::waited:
      return {dialect_.boolean(has_waited(placeholder.session)), std::nullopt};
    case Kind::notified:
      return {std::to_string(evaluator_.notifications(placeholder.session)), std::nullopt};
    case Kind::rows: {
      const Reply* reply = step ? history_.steps[*step].reply() : nullptr;
      return {std::to_string(reply == nullptr ? 0 : dialect_.row_count(*reply)), std::nullopt};
    }
    case Kind::variable:
      break;
  }
  return latest_value(placeholder.variable, step);
}

Input Variables::latest_value(const std::string& name, std::optional<std::size_t> step) const {
  // Two sessions that run the same code use the same names, and each means its own.
  std::optional<std::size_t> own_session;
  if (step && scenario_.sets_variable(scenario_.steps[*step].session, name))
    own_session = scenario_.steps[*step].session;

  Input latest{unset_.at(name), std::nullopt};
  for (std::size_t setter = 0; setter < scenario_.steps.size(); ++setter) {
    const StepRecord& record = history_.steps[setter];
    if (!record.outputs.contains(name)) continue;
    if (own_session && scenario_.steps[setter].session != own_session) continue;

    const bool is_later = !latest.source || record.finished > history_.steps[*latest.source].finished;
    if (is_later) latest = {record.outputs.at(name), setter};
  }
  return latest;
}

bool Variables::has_waited(std::size_t session) const {
  for (const auto& [step, record] : history_.step_attempts()) {
    if (scenario_.steps[step].session == session && record->waited) return true;
  }
  return false;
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
