#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "runner/judge/serial_search.hpp"

namespace isoprobe {

/// A run and its two answers.
struct Judgement {
  History history;
  SerialAnswer serial;
  std::optional<bool> occurred;  ///< Nothing if the scenario has no `occurs_if` and `serial` has no answer.
  bool needless_abort = false;
  std::vector<std::string> notes;

  [[nodiscard]] bool waited() const {
    return std::any_of(history.steps.begin(), history.steps.end(), [](const StepRecord& step) { return step.waited; });
  }
  [[nodiscard]] bool aborted() const {
    return std::any_of(history.transactions.begin(), history.transactions.end(),
                       [](const TransactionRecord& record) { return !record.cause.empty(); });
  }
};

}  // namespace isoprobe
