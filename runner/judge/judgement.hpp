#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/judge/serial_search.hpp"

namespace isoprobe {

/// A run and its answers.
struct Judgement {
  History history;
  SerialAnswer serial;                   ///< Of its transactions.
  std::optional<SerialAnswer> requests;  ///< Of its whole requests, where that could be another answer.
  std::optional<bool> occurred;          ///< Nothing if the scenario has no `occurs_if` and the others have no answer.
  bool needless_abort = false;
  std::vector<std::string> doubts;  ///< Notes on why the run may say less than it seems to.
  std::vector<std::string> hints;   ///< Other notes.

  [[nodiscard]] bool waited() const;
  /// Whether any transaction did, even if it was retried.
  [[nodiscard]] bool aborted() const;
  /// Why `occurred` has no answer, if it has none.
  [[nodiscard]] std::string why_undecided() const;
};

}  // namespace isoprobe
