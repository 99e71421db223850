#pragma once

#include <optional>
#include <set>
#include <string>

#include "runner/explore/class_search.hpp"
#include "runner/race/program_dependence.hpp"
#include "runner/race/program_judge.hpp"
#include "runner/race/race.hpp"

namespace isoprobe {

/// Runs one order of each class of the programs' orders, until one is a race. Each function throws RunFault.
class ProgramSearch {
 public:
  ProgramSearch(ProgramRunner& runner, const RaceOptions& options) : runner_(runner), options_(options) {}

  /// Completes `result`, and returns the run that is a race, if one is.
  [[nodiscard]] std::optional<ProgramRun> run(Result& result);
  /// Only after `run`.
  [[nodiscard]] ProgramJudge& judge() { return *judge_; }

 private:
  /// How a pass through the orders has ended.
  enum class End {
    complete,
    refuted,     ///< Turns that were taken to commute do not.
    needs_more,  ///< A statement has turned up that the runner was not ready for, and now is.
  };

  /// All that the runs of one pass have shown.
  struct Pass {
    OrderCounts whole;
    OrderCounts inside;
    std::map<std::string, std::uint64_t> race_aborts;
    std::set<std::string> gaps;
    std::set<std::string> notes;
    std::set<std::string> checked_shapes;
    bool changed_tables = false;
    std::optional<ProgramRun> failing;
    ProgramVerdict verdict;  ///< Of that.
  };

  void search_and_report(Result& result);
  [[nodiscard]] End search(ProgramDependence& dependence);
  void replay(const WrittenOrder& order);
  [[nodiscard]] ProgramRun run_order(const Schedule& schedule);
  /// False if the run has a statement that the runner was not ready for.
  [[nodiscard]] bool is_ready_for(const ProgramRun& run);
  /// Judges the run, and adds it to the pass.
  [[nodiscard]] Findings note(const Schedule& schedule, ProgramRun run);
  void note_gaps(const ProgramRun& run);
  void confirm_race(const Schedule& schedule);
  void report(const ProgramRun& shown, const ProgramVerdict& verdict, Result& result);

  ProgramRunner& runner_;
  const RaceOptions& options_;
  std::unique_ptr<ProgramJudge> judge_;
  Pass pass_;
  std::optional<std::pair<ProgramRun, ProgramVerdict>> first_;  ///< What is shown if there is no race.
};

}  // namespace isoprobe
