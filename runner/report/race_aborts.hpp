#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

/// What reports say of aborts that no serial order has. It is raw text: each format escapes it.

namespace isoprobe {

/// Gathers the strategies of which the same is to be said, so that it is said once.
struct StrategyGroups {
  struct Group {
    std::string text;
    std::string strategies;  ///< "a, b"
  };

  std::vector<Group> groups;  ///< In the order of first appearance.

  void add(const std::string& text, const std::string& strategy) {
    for (Group& group : groups) {
      if (group.text != text) continue;

      group.strategies += ", " + strategy;
      return;
    }
    groups.push_back({text, strategy});
  }
};

/// Whether one of them is more than the price of a strategy: a deadlock or a unique violation, say.
[[nodiscard]] bool has_race_faults(const Result& result);

/// What they mean for a strategy with no anomaly: "safe if the application retries on CAUSE", or "no wrong result,
/// but deadlocks". Empty if it has none.
[[nodiscard]] std::string safety_proviso(const Result& result);

/// "deadlocks (CAUSE) in 40 of 70 orders", for one of the result's causes.
[[nodiscard]] std::string race_abort_text(const Result& result, const std::string& cause);

/// For the strategies of one scenario: a heading, then a list item for each cause with its counts. Or no lines.
[[nodiscard]] std::vector<std::string> race_abort_lines(const std::vector<const Result*>& results);

/// An example, with the result that it belongs to.
struct ShownAbort {
  const Result* result = nullptr;
  const AbortExample* example = nullptr;

  /// "The simplest order of group/scenario under strategy with deadlocks (CAUSE)"
  [[nodiscard]] std::string heading(bool name_server) const;
};

/// The examples worth showing of one scenario: for each cause, that of the weakest strategy. The control's, and those
/// that only call for a retry, are left out unless there is just one strategy. With `verbose`, all are shown.
[[nodiscard]] std::vector<ShownAbort> abort_examples_of(const std::vector<const Result*>& results, bool verbose);

}  // namespace isoprobe
