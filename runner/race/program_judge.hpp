#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "runner/judge/judgement.hpp"
#include "runner/judge/values/end_states.hpp"
#include "runner/race/program_runner.hpp"

namespace isoprobe {

/// Holds runs of the programs against their serial orders, which it runs as it needs them. A program cannot be given
/// the values of another run, as a scenario's replay is, so only exit codes and EndStates are compared. Each function
/// throws RunFault.
class ProgramJudge {
 public:
  /// Runs the programs one by one, and then once more to see that they do the same.
  explicit ProgramJudge(ProgramRunner& runner);

  /// Those two.
  [[nodiscard]] const ProgramRun& first_run() const { return control_runs_.at(all_); }
  [[nodiscard]] const ProgramRun& second_run() const { return serial_runs_.at(all_); }

  /// Null unless the schedule comes to a serial order that has been run.
  [[nodiscard]] const ProgramRun* serial_run_of(const Schedule& schedule) const;
  /// Every serial run so far.
  [[nodiscard]] std::vector<const ProgramRun*> serial_runs() const;

  [[nodiscard]] Judgement judge(const ProgramRun& run);

  /// Throws RunFault if a program fails in every serial run, even where it is first.
  void refuse_broken_programs();

 private:
  /// The order with equal programs swapped so that they come by their letters. It does the same.
  [[nodiscard]] SerialOrder in_letter_order(const SerialOrder& order) const;
  /// How each of the programs exits in the order.
  [[nodiscard]] std::map<std::size_t, ProgramExit> serial_exits(const SerialOrder& order);
  /// Of all or some of the programs, `in_letter_order`.
  const ProgramRun& serial_run(const SerialOrder& order);
  /// Runs the order once more, learns which values are generated, and throws if anything else differs. Nothing if it
  /// has been.
  void make_control_run(const SerialOrder& order, const ProgramRun& first);
  [[nodiscard]] std::optional<std::string> control_difference(const ProgramRun& first, const ProgramRun& control_run);

  /// How the run differs from the serial order, in the programs that this has.
  [[nodiscard]] std::vector<std::string> differences(const History& run, const SerialOrder& order);
  [[nodiscard]] bool matches(const History& run, const SerialOrder& order, bool needs_control_run);
  /// An order of all the programs, or without some that have failed.
  [[nodiscard]] std::optional<SerialOrder> matching_order(const History& run, bool needs_control_runs);
  /// For a run that matches no serial order: its kinds, headline and explanation.
  void explain(Judgement& judgement);
  [[nodiscard]] std::set<std::string> race_aborts(const History& run);

  ProgramRunner& runner_;
  const Scenario rules_;  ///< No steps: only what is ignored.
  Observer observer_;
  EndStates end_states_{observer_};
  SerialOrder all_;
  std::map<SerialOrder, std::vector<std::string>> table_differences_;  ///< Of the run that is being judged.
  std::map<SerialOrder, ProgramRun> serial_runs_;
  std::map<SerialOrder, ProgramRun> control_runs_;
};

}  // namespace isoprobe
