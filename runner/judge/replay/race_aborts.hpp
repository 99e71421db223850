#pragma once

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Tells the aborts that come of a race from those that the requests also meet when they run one at a time.
///
/// Two inserts of one key fail in any order, and that is no race. A check followed by an insert fails only if another
/// request gets in between. So an abort is held against the serial ones of the same step.
class RaceAborts {
 public:
  explicit RaceAborts(ScenarioRunner& runner);

  /// The causes of the run's aborts, retried ones too, that no serial order has.
  [[nodiscard]] std::set<std::string> causes_in(const History& run);

 private:
  /// A step, and what tells its error from others.
  using Failure = std::pair<std::size_t, std::string>;

  /// Runs serial orders, each only once for all calls, until one has the failure or none is left.
  [[nodiscard]] bool occurs_serially(const Failure& failure, const History& run);
  [[nodiscard]] bool is_known(const Failure& failure) const;
  /// `sessions` names, for each place of the order, the session whose next request goes there.
  void run_serially(const std::vector<std::size_t>& sessions);
  [[nodiscard]] std::vector<std::size_t> sessions_by_end(const History& run) const;

  ScenarioRunner& runner_;
  std::set<Failure> serial_failures_;
  std::set<std::vector<std::size_t>> tried_;
  std::vector<std::size_t> next_;  ///< The next order to try; empty after the last.
};

}  // namespace isoprobe
