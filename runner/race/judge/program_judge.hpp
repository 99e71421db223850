#pragma once

#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/judge/judgement.hpp"
#include "runner/race/judge/mismatch.hpp"
#include "runner/race/run/program_runner.hpp"

namespace isoprobe {

/// What is to count as a race.
struct Standard {
  Kinds fail_on{FailureKind::data, FailureKind::effect, FailureKind::crash, FailureKind::deadlock,
                FailureKind::outcome};
  bool compares_output = true;
  int confirmations = 1;  ///< How many further runs of its order must fail too.
};

/// Holds runs of the programs against their serial orders, which it runs as it needs them.
///
/// A program cannot be given the values of another run, as a scenario's replay is. So what is compared is what people
/// see: the tables, the effects, the replies and the exits. One serial order must account for all of them, though it
/// may leave out the programs that have failed. A single program is a test, and only its exit counts.
///
/// Each function throws RunFault or OutdatedRuns.
class ProgramJudge {
 public:
  /// Runs the programs one by one, and then once more to see that they do the same.
  ProgramJudge(ProgramRunner& runner, const Standard& standard);

  /// Those two.
  [[nodiscard]] const ProgramRun& first_run() const { return control_runs_.at(all_).front(); }
  [[nodiscard]] const ProgramRun& second_run() const { return joint_start_ ? *joint_start_ : serial_runs_.at(all_); }

  /// Null unless the schedule comes to a serial order that has been run.
  [[nodiscard]] const ProgramRun* serial_run_of(const Schedule& schedule) const;
  /// Every serial run so far.
  [[nodiscard]] std::vector<const ProgramRun*> serial_runs() const;
  /// Whether a run of the first serial order, as on another stage, has gone as ours did.
  [[nodiscard]] bool repeats_first_order(ProgramRun run);

  /// Before it says that the run is a race, it runs its schedule and the nearest serial order again.
  [[nodiscard]] Judgement judge(ProgramRun run, const Schedule& schedule);
  /// Of the run that was judged last.
  [[nodiscard]] const Mismatch& nearest_mismatch() const { return nearest_.mismatch; }

  /// Throws RunFault if a program fails in every serial run, even where it is first.
  void refuse_broken_programs();

 private:
  struct Nearest {
    SerialOrder order;
    Mismatch mismatch;
  };

  /// The order with equal programs swapped so that they come by their letters. It does the same.
  [[nodiscard]] SerialOrder in_letter_order(const SerialOrder& order) const;
  [[nodiscard]] ProgramRun run_serially(const SerialOrder& order, bool is_first, bool shifts_sequences);
  [[nodiscard]] ProgramRun with_links(ProgramRun run) const;
  /// Of all or some of the programs, `in_letter_order`.
  const ProgramRun& serial_run(const SerialOrder& order);
  /// Runs the order once more, learns which values are generated, and throws if anything else differs.
  void add_control_run(const SerialOrder& order);
  /// Empty if there is none.
  [[nodiscard]] std::string control_difference(const ProgramRun& first, const ProgramRun& control_run);
  [[noreturn]] void deal_with_difference(const SerialOrder& order, const std::string& difference);

  [[nodiscard]] bool crashes_serially(std::size_t program) const;
  [[nodiscard]] Mismatch mismatch(const History& run, const SerialOrder& order);
  /// The same, once the order has had the control run that it takes to trust the answer.
  [[nodiscard]] Mismatch checked_mismatch(const History& run, const SerialOrder& order, bool before_alarm);
  /// Among the orders of all the programs, or without some that have failed.
  [[nodiscard]] Nearest find_nearest(const History& run, bool before_alarm);
  [[nodiscard]] Nearest find_nearest(const History& run);
  [[nodiscard]] Kinds failing(Kinds kinds) const;
  [[nodiscard]] bool fails(const Nearest& nearest) const { return !failing(nearest.mismatch.kinds()).empty(); }

  /// By its exit codes and statuses alone, which no noise can account for.
  [[nodiscard]] bool may_end_as_serial_run(const History& run) const;
  /// Revises `nearest_` by what further runs show. False if the run stays a race, and none of them is one.
  [[nodiscard]] bool confirm(const ProgramRun& run, const Schedule& schedule);
  void explain(Judgement& judgement);
  void add_notes(Judgement& judgement) const;
  [[nodiscard]] std::set<std::string> race_aborts(const History& run);

  ProgramRunner& runner_;
  const Standard& standard_;
  const Scenario rules_;  ///< No steps: only what is ignored.
  Observer observer_;
  EndStates end_states_{observer_};
  SerialOrder all_;
  /// A run of the first order in which all programs have started at once, if that alone has changed what they do, as
  /// when one reads the clock before its first step. In a serial run, each then starts only when its turn has come.
  std::optional<ProgramRun> joint_start_;
  std::map<SerialOrder, ProgramRun> serial_runs_;
  std::map<SerialOrder, std::deque<ProgramRun>> control_runs_;
  std::map<SerialOrder, std::vector<RowDifference>> table_differences_;  ///< Of the run that is being judged.
  Nearest nearest_;
};

}  // namespace isoprobe
