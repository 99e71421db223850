#pragma once

#include <map>
#include <optional>
#include <vector>

#include "runner/explore/findings.hpp"
#include "runner/model/history.hpp"

namespace isoprobe {

/// Recognises orders that come to a run that has been made already.
///
/// The scheduler always starts the earliest step whose session is free. So once a run has shown who is blocked after
/// each start, and which steps an abort has dropped, another order can be followed along it without the server. If it
/// starts the same steps in the same sequence, it is the same run.
class KnownRuns {
 public:
  [[nodiscard]] std::optional<Findings> recall(const Scenario& scenario, const Order& order) const;
  void remember(const History& history, const Findings& findings);

 private:
  /// A node of the tree of runs: the state after some steps have started.
  struct State {
    SessionSet blocked = 0;
    std::vector<std::size_t> dropped;         ///< By the last start.
    std::map<std::size_t, std::size_t> next;  ///< By the step that starts.
    std::optional<Findings> findings;         ///< At the end of a run.
  };

  std::vector<State> states_{1};
};

}  // namespace isoprobe
