#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "runner/explore/predict/dependence.hpp"
#include "runner/explore/workload.hpp"
#include "runner/race/program_judge.hpp"
#include "runner/race/program_runner.hpp"

namespace isoprobe {

/// The footprints of what programs have sent.
///
/// A scenario's footprints can ask what the other sessions will do. That is unknown of programs, so a snapshot holds
/// every table, and every sequence and predicate lock matters. Two things are instead taken on trust until a run shows
/// otherwise: that a statement touches no more than was predicted, and that nobody sees the order of a table's rows.
class ProgramFootprints {
 public:
  /// `one` and `other` are two runs of one order. A key names a row only if both have it: any other may be generated,
  /// and then the same row has another key in the next run.
  ProgramFootprints(ProgramRunner& runner, const ProgramRun& one, const ProgramRun& other);

  /// True if the run has broken that trust. The dependence must then be renewed. No run may be under way.
  bool learn(const ProgramRun& run);

  /// Starts with no actions, until the runs so far are traced again.
  [[nodiscard]] std::shared_ptr<const Dependence> renew_dependence();

  /// The trace of a run that has been learnt, with its actions, which are added to the dependence.
  [[nodiscard]] Trace trace_of(const ProgramRun& run);

  /// See Dependence::has_misled.
  [[nodiscard]] bool has_misled() const { return dependence_->has_misled(); }

 private:
  /// What a connection holds.
  struct Holdings {
    Footprint transaction;
    bool has_snapshot = false;
    bool may_have_session_locks = false;
  };

  [[nodiscard]] Effects& effects_of(const SentOperation& sent);
  [[nodiscard]] StatementFootprint statement_footprint(const SentOperation& sent);
  [[nodiscard]] std::set<std::string> keys_in(const ProgramRun& run);
  [[nodiscard]] Footprint work_of(const SentOperation& sent);
  void add(const SentOperation& sent, Holdings& holdings, Footprint& step);

  ProgramRunner& runner_;
  const Catalog catalog_;                   ///< A copy, which no reset replaces.
  std::map<std::string, Effects> effects_;  ///< By shape.
  std::set<std::string> stable_keys_;
  std::set<std::string> ordered_tables_;  ///< Some statement can see the order of their rows.
  std::shared_ptr<Dependence> dependence_;
  std::map<std::pair<std::size_t, Footprint>, std::size_t> actions_;  ///< By program and footprint.
};

/// Programs behind the proxy, for the search. A run of them is dear, so one that a search has made serves the next.
class ProgramWorkload final : public Workload {
 public:
  explicit ProgramWorkload(ProgramRunner& runner) : runner_(runner) {}

  [[nodiscard]] const Scenario& scenario() const override { return runner_.scenario(); }
  [[nodiscard]] Workspace& workspace() override { return runner_.workspace(); }
  [[nodiscard]] Prediction predict(const Strategy& strategy, const Surprises& surprises) override;
  [[nodiscard]] Judgement judge(const RunDirections& directions) override;
  Judgement report(const Strategy& strategy, const Schedule& schedule, Result& result, Explain explain) override;

  /// The first run that was a race, or else the first of all; null before that.
  [[nodiscard]] const ProgramRun* shown_run() const { return shown_ ? &*shown_ : nullptr; }
  [[nodiscard]] ProgramJudge& serial_judge();

 private:
  struct JudgedRun {
    ProgramRun run;
    Judgement judgement;
    std::set<bool> searches = {};  ///< Those of this prediction that have had it, by whether they interrupt steps.
  };

  /// Null if the runner was not ready for the run. It is now, and all earlier runs are forgotten.
  JudgedRun* run(const Schedule& schedule);
  [[nodiscard]] std::vector<std::string> gaps_in(const ProgramRun& run);
  [[nodiscard]] std::vector<std::string> gaps_in(const SentOperation& sent);

  ProgramRunner& runner_;
  std::unique_ptr<ProgramJudge> judge_;
  std::unique_ptr<ProgramFootprints> footprints_;
  std::map<Schedule, JudgedRun> runs_;
  std::map<std::string, std::vector<std::string>> gaps_;  ///< By the shape of a statement.
  std::optional<ProgramRun> shown_;
  bool has_race_ = false;
  bool is_confirmed_ = false;
};

}  // namespace isoprobe
