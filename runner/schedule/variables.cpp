#include "runner/schedule/variables.hpp"

#include <algorithm>

namespace isoprobe {

std::string Variables::fill(const Template& sql, std::optional<std::size_t> step) {
  return sql.fill([&](const Template::Hole& hole) {
    Input input = current(hole, step);
    if (!step) return input.literal;
    if (original_ != nullptr && original_->steps[*step].inputs.contains(hole.variable)) {
      input = original_->steps[*step].inputs.at(hole.variable);
      if (input.source && history_.steps[*input.source].outputs.contains(hole.variable)) {
        input.literal = history_.steps[*input.source].outputs.at(hole.variable);
      }
    }
    history_.steps[*step].inputs[hole.variable] = input;
    return input.literal;
  });
}

Input Variables::current(const Template::Hole& hole, std::optional<std::size_t> step) const {
  if (hole.committed) {
    bool committed = false;
    for (std::size_t i = 0; i < scenario_.transactions.size(); ++i) {
      const TransactionRecord& record = history_.transactions[i];
      if (scenario_.transactions[i].session == *hole.committed && record.ended > 0) committed = record.committed;
    }
    return {committed ? "true" : "false", std::nullopt};
  }
  // Two sessions that run the same code use the same names, and each means its own.
  const auto sets_it = [&](const Step& other) {
    return std::count(other.into.begin(), other.into.end(), hole.variable) > 0;
  };
  const auto is_own = [&](const Step& other) { return step && other.session == scenario_.steps[*step].session; };
  const bool local = std::any_of(scenario_.steps.begin(), scenario_.steps.end(),
                                 [&](const Step& other) { return is_own(other) && sets_it(other); });
  Input input{unset_.at(hole.variable), std::nullopt};
  for (std::size_t i = 0; i < scenario_.steps.size(); ++i) {
    const StepRecord& record = history_.steps[i];
    if (!record.outputs.contains(hole.variable) || (local && !is_own(scenario_.steps[i]))) continue;
    if (!input.source || record.finished > history_.steps[*input.source].finished)
      input = {record.outputs.at(hole.variable), i};
  }
  return input;
}

}  // namespace isoprobe
