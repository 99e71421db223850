#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/explore/predict/abort_windows.hpp"
#include "runner/explore/predict/dependence.hpp"
#include "runner/explore/predict/pause_rules.hpp"
#include "runner/judge/judge.hpp"

namespace isoprobe {

/// By step: what audits have shown it to touch beyond its prediction.
using Surprises = std::map<std::size_t, TouchedTables>;

/// What a search takes for granted about a workload under one strategy.
struct Prediction {
  /// Nothing commutes, and no step has pause points.
  explicit Prediction(const Scenario& scenario);

  /// Forgets all that footprints have told.
  void drop_reduction();

  std::shared_ptr<const Dependence> same_runs;  ///< For these two, see Equivalence.
  std::shared_ptr<const Dependence> same_verdicts;
  std::shared_ptr<const Dependence> at_repeatable_read;  ///< Only at serializable, where it tells the needless aborts.
  PauseRules pauses;
  std::vector<AbortWindow> abort_windows;
  std::vector<std::string> gaps;  ///< What no order can cover; see Coverage.

  std::set<std::size_t> audited;               ///< The steps whose text does not show all that they do.
  std::vector<StatementFootprint> statements;  ///< By step: what an audit is held against.

  /// For each session, the nearest before it that does just the same, or else itself. Empty if there is none such.
  std::vector<std::size_t> twins;
  bool runs_repeat = true;  ///< The same starts do the same, as far as the scheduler can tell who waits.
  bool may_write = false;
  /// If set, orders that cannot be repeated are this error. Otherwise they only keep the workload from being safe.
  std::string divergence_fault;
  std::optional<double> total_orders;  ///< Where the scenario does not tell.
};

/// Sessions whose steps can be run in a chosen order: a scenario's scripts, or programs behind the proxy.
///
/// A search calls `report` for the written order, then `predict`, then `judge` for each order that it picks, and last
/// `report` for those that it shows. After a surprise it goes back to `predict`. Each function throws RunFault.
class Workload {
 public:
  virtual ~Workload() = default;

  /// The sessions and their steps. For programs, step n of a session stands for whatever it sends nth.
  [[nodiscard]] virtual const Scenario& scenario() const = 0;
  [[nodiscard]] virtual Workspace& workspace() = 0;

  [[nodiscard]] virtual Prediction predict(const Strategy& strategy, const Surprises& surprises) = 0;

  /// How many orders `run_ahead` can run side by side.
  [[nodiscard]] virtual std::size_t width() const { return 1; }
  /// Hears which orders `judge` is about to be asked for.
  virtual void run_ahead(const std::vector<Schedule>& /*schedules*/) {}

  /// Runs an order, and holds it against serial replays.
  [[nodiscard]] virtual Judgement judge(const RunDirections& directions) = 0;

  /// The same for an order that is to be shown: it is confirmed, explained, and written into `result`.
  virtual Judgement report(const Strategy& strategy, const Schedule& schedule, Result& result, Explain explain) = 0;
};

class ScenarioWorkload final : public Workload {
 public:
  explicit ScenarioWorkload(Judge& judge) : judge_(judge) {}

  [[nodiscard]] const Scenario& scenario() const override { return judge_.scenario(); }
  [[nodiscard]] Workspace& workspace() override { return judge_.runner().workspace(); }
  [[nodiscard]] Prediction predict(const Strategy& strategy, const Surprises& surprises) override;
  [[nodiscard]] Judgement judge(const RunDirections& directions) override;
  Judgement report(const Strategy& strategy, const Schedule& schedule, Result& result, Explain explain) override;

 private:
  /// Runs the written order with every step audited.
  [[nodiscard]] Surprises audit_all(const Strategy& strategy, const std::vector<StatementFootprint>& statements);

  Judge& judge_;
};

/// Throws RunFault if one is a write to a table that no reset puts back.
[[nodiscard]] Surprises surprises_in(const History& run, const std::vector<StatementFootprint>& statements,
                                     const Setup& setup);

}  // namespace isoprobe
