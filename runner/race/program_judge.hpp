#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "runner/race/end_states.hpp"
#include "runner/race/program_runner.hpp"

namespace isoprobe {

/// The verdict on one run of the programs.
struct ProgramVerdict {
  bool is_race = false;
  bool is_serializable = true;
  std::vector<std::size_t> serial_order = {};  ///< One that gives the same, if there is one.
  std::vector<std::string> explanation = {};
  std::vector<std::string> declines =
      {};  ///< A sentence for each program that failed cleanly where no serial order does.
  std::set<std::string> race_aborts = {};
};

/// Compares runs of the programs with their serial orders, which it runs as it needs them. Each function throws
/// RunFault.
class ProgramJudge {
 public:
  /// Runs the programs one by one, and then once more to see that they do the same.
  explicit ProgramJudge(ProgramRunner& runner);

  /// See `scenario_of_turns`. It has room for several times the turns of the first run.
  [[nodiscard]] const Scenario& turns() const { return turns_; }
  /// The run of a serial order of all or some of the programs.
  [[nodiscard]] const ProgramRun& serial_run(const std::vector<std::size_t>& order);
  /// The same if it has been run, and the schedule comes to just its turns; else null.
  [[nodiscard]] const ProgramRun* serial_run_of(const Schedule& schedule) const;
  /// Keeps the run as that of its serial order, if it is of one.
  void note_if_serial(const ProgramRun& run);
  [[nodiscard]] ProgramVerdict judge(const ProgramRun& run);
  /// Every serial run so far.
  [[nodiscard]] std::vector<const ProgramRun*> serial_runs() const;
  /// Throws RunFault if a program fails in every serial run, even where it is first.
  void refuse_broken_programs();
  /// A sentence for each statement of the serial runs that may hide a race, although its program succeeds.
  [[nodiscard]] std::vector<std::string> unjudged_statements() const;

 private:
  /// Runs the order once more, learns which values are made up, and throws if anything else differs. Nothing if it has
  /// been.
  void run_twin(const std::vector<std::size_t>& order, const ProgramRun& first);
  [[nodiscard]] std::optional<std::string> twin_difference(const ProgramRun& first, const ProgramRun& twin);
  /// How the run differs from the serial order, in the programs that this has.
  [[nodiscard]] std::vector<std::string> differences(const ProgramRun& run, const std::vector<std::size_t>& order);
  [[nodiscard]] std::optional<std::vector<std::size_t>> matching_order(const ProgramRun& run,
                                                                       std::vector<std::size_t> programs,
                                                                       bool needs_twins);
  /// The same for all the programs, or without some that have failed.
  [[nodiscard]] std::optional<std::vector<std::size_t>> any_matching_order(const ProgramRun& run, bool needs_twins);
  [[nodiscard]] std::vector<std::string> explain(const ProgramRun& run);
  void note_aborts(const ProgramRun& run, ProgramVerdict& verdict);

  ProgramRunner& runner_;
  Observer observer_;
  EndStates end_states_{observer_};
  Scenario turns_;
  std::vector<std::size_t> all_;
  std::map<std::vector<std::size_t>, ProgramRun> serial_runs_;
  std::map<std::vector<std::size_t>, ProgramRun> twins_;
};

}  // namespace isoprobe
