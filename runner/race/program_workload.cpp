#include "runner/race/program_workload.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "runner/judge/presentation.hpp"
#include "runner/strategy/hidden_code.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

bool has_constraint_triggers(const Fixture& fixture) {
  return std::any_of(fixture.setup.begin(), fixture.setup.end(), [](const ScriptStatement& statement) {
    return statement.words.contains("trigger") && statement.words.contains("deferred");
  });
}

/// The merges of the run's steps.
double merges_of(const Scenario& scenario, const Trace& trace) {
  std::vector<double> counts(scenario.sessions.size());
  double all = 0;
  double merges = 1;
  for (const TracedStart& start : trace.starts)
    merges = std::min(merges * ++all / ++counts[scenario.steps[start.step].session], 1e300);
  return std::round(merges);
}

}  // namespace

ProgramJudge& ProgramWorkload::serial_judge() {
  if (judge_) return *judge_;
  judge_ = std::make_unique<ProgramJudge>(runner_);
  footprints_ = std::make_unique<ProgramFootprints>(runner_, judge_->second_run(), judge_->first_run());
  return *judge_;
}

Prediction ProgramWorkload::predict(const Strategy& /*strategy*/, const Surprises& /*surprises*/) {
  Prediction prediction(scenario());
  prediction.total_orders = merges_of(scenario(), serial_judge().second_run().trace);
  prediction.same_verdicts = footprints_->renew_dependence();
  if (runner_.watches_pause_points()) prediction.pauses = PauseRules::everywhere();
  prediction.may_write = true;
  prediction.divergence_fault =
      "a replay left its prefix: in the same order, the programs did not send the same statements. Switch off "
      "background jobs and caches (for a server, try --restart), and make no choice at random";
  for (auto& [schedule, known] : runs_) known.searches.clear();
  return prediction;
}

ProgramWorkload::JudgedRun* ProgramWorkload::run(const Schedule& schedule) {
  const ProgramRun* serial = runs_.contains(schedule) ? nullptr : serial_judge().serial_run_of(schedule);
  ProgramRun run = serial != nullptr ? *serial : runner_.run({schedule});
  if (runner_.adapt_to(run)) {
    judge_.reset();
    runs_.clear();
    gaps_.clear();
    return nullptr;
  }

  Judgement judgement = judge_->judge(run);
  judgement.gaps = gaps_in(run);
  const bool is_shown = !shown_ || (judgement.occurred == true && !has_race_);
  if (is_shown) shown_ = run;
  has_race_ = has_race_ || judgement.occurred == true;

  // Tables can be large, and few runs are ever shown.
  run.history = {};
  if (judgement.occurred != true && !runs_.empty()) judgement.history.initial = judgement.history.final = {};
  return &(runs_[schedule] = {std::move(run), std::move(judgement)});
}

Judgement ProgramWorkload::judge(const RunDirections& directions) {
  // A search that asks twice for one order wants to see whether it goes another way.
  const Schedule schedule{directions.order, directions.pauses};
  const auto found = runs_.find(schedule);
  const bool is_reused = found != runs_.end() && !found->second.searches.contains(directions.notes_points);
  JudgedRun* known = is_reused ? &found->second : run(schedule);

  Judgement judgement = known == nullptr ? Judgement() : known->judgement;
  judgement.outdates_prediction = known == nullptr || (judgement.occurred != true && footprints_->learn(known->run));
  if (judgement.outdates_prediction) return judgement;

  known->searches.insert(directions.notes_points);
  if (directions.trace != nullptr) *directions.trace = footprints_->trace_of(known->run);
  return judgement;
}

Judgement ProgramWorkload::report(const Strategy& /*strategy*/, const Schedule& schedule, Result& result) {
  while (!runs_.contains(schedule)) run(schedule);
  Judgement judgement = runs_.at(schedule).judgement;

  const bool needs_confirming = judgement.occurred == true && !std::exchange(is_confirmed_, true);
  if (needs_confirming && judge_->judge(runner_.run({schedule})).occurred != true) {
    judgement.hints.emplace_back(
        "The order shown was a race once and not when it was repeated: it depends on timing that we do not control.");
  }

  present_run(scenario(), workspace().setup(), judgement, result);
  // A program can go on after any number of them.
  result.aborts.clear();
  for (const StepResult& step : result.steps) {
    if (!step.error_code.empty()) result.aborts.push_back({step.session, step.error_code});
  }
  return judgement;
}

std::vector<std::string> ProgramWorkload::gaps_in(const ProgramRun& run) {
  std::set<std::string> gaps;
  if (run.overlapped_itself != 0) gaps.insert(self_overlap_reason(scenario(), run));
  for (const SentOperation& sent : run.operations) {
    if (sent.is_driver_query) continue;
    const auto [known, is_new] = gaps_.try_emplace(runner_.shape_of(sent.operation.sql));
    if (is_new) known->second = gaps_in(sent);
    gaps.insert(known->second.begin(), known->second.end());
  }

  // Beside another program, a statement may fail so for a reason.
  for (const SentOperation& sent : judge_->second_run().operations) {
    const std::optional<SqlError>& error = sent.reply.error;
    const bool is_broken = error && (error->kind == ErrorKind::syntax || error->kind == ErrorKind::mistake);
    if (!is_broken || sent.is_driver_query || sent.info.kind == StatementKind::read) continue;
    gaps.insert(fmt::format("{} goes on after a statement that cannot work: {}", program_name(sent.program),
                            one_line(error->message)));
  }
  return {gaps.begin(), gaps.end()};
}

std::vector<std::string> ProgramWorkload::gaps_in(const SentOperation& sent) {
  const StatementInfo& info = sent.info;
  std::vector<std::string> gaps;
  if (runner_.watches_pause_points() && touches_rows(info.kind))
    gaps = workspace().interrupter()->inspect(sent.operation.sql).unreached;
  if (info.several_locks || (info.tries_lock && !info.accesses.empty())) gaps.emplace_back("the taking of its locks");
  if (info.kind == StatementKind::unknown && !sent.reply.error) gaps.emplace_back("SQL that is beyond our parser");
  for (std::string& gap : gaps) gap = fmt::format("no pause gets into {}, in: {}", gap, squeeze(sent.operation.sql));

  const bool may_defer_trigger = info.kind == StatementKind::write && runs_hidden_code(info, runner_.catalog()) &&
                                 has_constraint_triggers(scenario().fixture);
  if (may_defer_trigger) {
    gaps.emplace_back(
        "a deferred trigger may run at a commit, where programs are not interrupted; write the transactions as a "
        "scenario for explore");
  }

  const bool may_set_sequence = info.functions.contains("setval") ||
                                (scenario().traits.sets_sequences() && runs_hidden_code(info, runner_.catalog()) &&
                                 workspace().inspector().effects({sent.operation.sql}).front().sets_sequences);
  if (may_set_sequence && !scenario().occurs_if) {
    gaps.push_back(
        fmt::format("{} sets a sequence, and a lost update there is not seen; state the rule with --occurs-if",
                    program_name(sent.program)));
  }
  return gaps;
}

}  // namespace isoprobe
