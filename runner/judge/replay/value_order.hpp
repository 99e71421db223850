#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "runner/judge/replay/comparison.hpp"
#include "runner/judge/replay/observation.hpp"
#include "runner/judge/replay/serial_units.hpp"
#include "runner/judge/values/generated_columns.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Finds out whether the steps depend on the order of ids or times.
///
/// A replay is given the run's ids, and its times may be renamed, since nobody minds which row got which. But one at a
/// time, transactions take ids and times in the order in which they run, and code such as `max(id)` or "the latest by
/// created_at" counts on that. So where the run took them out of turn, two more replays are held against each other:
/// one with the values in the run's order, and one with them in turn. Their ids are far from all other numbers, and a
/// third replay tells which those are, so that they can be renamed.
///
/// If those agree, the damage may still lie in the tables: the latest entry of a ledger is not the last that was made.
/// So both are tried again with one more request like each that was out of turn.
class ValueOrder {
 public:
  /// A serial order that gives the run's result.
  struct Match {
    const History& run;
    const Strategy& strategy;
    const SerialOrder& order;
    RunDirections replay;
    const Observation& observation;  ///< Of that replay.
    const ClockColumns& clock_columns;
  };

  ValueOrder(ScenarioRunner& runner, const Observer& observer) : runner_(runner), observer_(observer) {}

  /// The same unless the order of the values matters.
  [[nodiscard]] Comparison check(const Match& match);

  void forget() { known_.clear(); }

 private:
  /// Transactions that took values in another order than the serial one.
  struct Inversions {
    std::set<std::size_t> transactions;
    std::string sentence;
    std::string pattern;  ///< Alike for runs with the same order of values.
  };

  [[nodiscard]] Inversions inverted_ids(const Match& match) const;
  [[nodiscard]] Inversions inverted_times(const Match& match);

  /// `as_run` has the values in the run's order. It is compared with the serial order with them in turn.
  [[nodiscard]] Comparison compare(const Match& match, const RunDirections& as_run, const Inversions& inversions);
  /// Throws RunFault if the directions cannot be followed.
  [[nodiscard]] Observation observe(const Match& match, RunDirections directions, Renumbering renumbering);
  /// The whole requests of these transactions, in the serial order.
  [[nodiscard]] Order steps_of_requests(const Match& match, const std::set<std::size_t>& transactions) const;

  ScenarioRunner& runner_;
  const Observer& observer_;
  std::map<std::string, Comparison> known_;
};

}  // namespace isoprobe
