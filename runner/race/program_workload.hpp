#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "runner/explore/workload.hpp"
#include "runner/race/program_footprints.hpp"
#include "runner/race/program_judge.hpp"

namespace isoprobe {

/// Programs behind the proxy, for the search. A run of them is dear, so one that a search has made serves the next.
class ProgramWorkload final : public Workload {
 public:
  explicit ProgramWorkload(ProgramRunner& runner) : runner_(runner) {}

  [[nodiscard]] const Scenario& scenario() const override { return runner_.scenario(); }
  [[nodiscard]] Workspace& workspace() override { return runner_.workspace(); }
  [[nodiscard]] Prediction predict(const Strategy& strategy, const Surprises& surprises) override;
  [[nodiscard]] Judgement judge(const RunDirections& directions) override;
  Judgement report(const Strategy& strategy, const Schedule& schedule, Result& result) override;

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
