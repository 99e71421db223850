#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/judge/replay/serial_search.hpp"

namespace isoprobe {

/// How a report accounts for an anomaly. Finding the cycle takes further runs.
enum class Explain { by_cycle, by_nearest_order };

/// A run and its answers.
struct Judgement {
  History history;
  SerialAnswer serial;                   ///< Of its transactions.
  std::optional<SerialAnswer> requests;  ///< Of its whole requests, where that could be another answer.
  std::optional<bool> occurred;          ///< Nothing if the scenario has no `occurs_if` and the others have no answer.
  Kinds kinds;                           ///< Of its anomaly.
  std::string headline;
  bool needless_abort = false;
  std::vector<std::string> doubts;  ///< Notes on why the run may say less than it seems to.
  std::vector<std::string> hints;   ///< Other notes.

  std::vector<std::string> explanation;  ///< Of an anomaly, where that takes no further run.

  // What only a search asks; see Workload::judge.
  std::set<std::string> race_aborts;
  std::vector<std::string> gaps;          ///< What this run shows that no search can cover.
  std::vector<std::size_t> ran;           ///< The writing steps that were sent or rightly passed by,
  std::vector<std::size_t> changed_rows;  ///< and those that may have changed a row.
  bool changed_tables = false;
  bool outdates_prediction = false;  ///< The workload has learnt more of itself, and the search must start again.

  [[nodiscard]] bool waited() const;
  /// Whether any transaction did, even if it was retried.
  [[nodiscard]] bool aborted() const;
  /// Why `occurred` has no answer, if it has none.
  [[nodiscard]] std::string why_undecided() const;
};

}  // namespace isoprobe
