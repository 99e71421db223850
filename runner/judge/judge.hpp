#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "runner/judge/dependencies.hpp"
#include "runner/judge/serial_search.hpp"

namespace isoprobe {

/// A run and its two answers.
struct Judgement {
  History history;
  SerialAnswer serial;
  std::optional<bool> occurred;  ///< Nothing if the scenario has no `occurs_if` and `serial` has no answer.
  bool needless_abort = false;
  std::vector<std::string> notes;

  [[nodiscard]] bool waited() const;
  [[nodiscard]] bool aborted() const;
};

/// Runs and judges one scenario in one workspace, remembering what can serve again.
class Judge {
 public:
  /// Throws RunFault if the scenario cannot be set up.
  Judge(const Scenario& scenario, const Dialect& dialect, Workspace& workspace, const ServerOptions& options);

  /// Throws RunFault and NotApplicable.
  [[nodiscard]] Judgement judge(const Strategy& strategy, const Order& order, Reset start);

  /// Runs the order and fills in all of `result` that follows from that, explanation included.
  void report(const Strategy& strategy, const Order& order, Result& result);

  /// The observation that expected files hold, of the run that `report` made last.
  [[nodiscard]] const Observation& outcome() const { return outcome_; }
  [[nodiscard]] const Scenario& scenario() const { return runner_.scenario(); }
  [[nodiscard]] const Catalog& catalog() { return runner_.workspace().setup().catalog(); }
  [[nodiscard]] bool is_connected() { return runner_.workspace().is_connected(); }
  /// Whether the same steps, started in the same sequence, surely do the same.
  [[nodiscard]] bool repeats() const;

 private:
  [[nodiscard]] bool is_needless(const Strategy& strategy, const History& history);
  const History& run_alone(std::size_t session, std::optional<std::size_t> forced);
  void try_alone(Judgement& judgement);
  void explain(const Strategy& strategy, const Judgement& judgement, Result& result);
  [[nodiscard]] std::optional<History> trace(const Strategy& strategy, const Judgement& judgement);

  ScenarioRunner runner_;
  Observer observer_;
  Replayer replayer_;
  DependencyFinder finder_;
  std::map<std::pair<std::size_t, std::optional<std::size_t>>, History> alone_;
  Observation outcome_;
  std::int64_t minute_ = 0;
  bool expects_anomaly_ = false;
};

}  // namespace isoprobe
