#include "runner/explore/findings.hpp"

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/judge/abort_story.hpp"
#include "runner/judge/presentation.hpp"
#include "runner/judge/row_changes.hpp"

namespace isoprobe {
namespace {

/// As much of a report as takes no server.
std::shared_ptr<const Result> evidence_of(Workload& workload, const Judgement& judgement) {
  const Scenario& script = judgement.history.script ? *judgement.history.script : workload.scenario();
  const auto result = std::make_shared<Result>();
  present_run(script, workload.workspace().setup(), judgement, *result);
  if (judgement.serial.serializable == false && judgement.serial.nearest.replay && result->explanation.empty())
    result->explanation = describe_nearest(script, judgement.serial);
  for (const std::string& cause : judgement.race_aborts)
    result->race_abort_examples.push_back(
        {cause, result->steps, abort_story(script, judgement.history, cause), {}, result->schedule});
  return result;
}

Findings findings_of(Workload& workload, const Judgement& judgement, const Prediction& prediction) {
  const History& run = judgement.history;
  Findings findings;
  findings.counts = counts_of(judgement);
  findings.surprises = surprises_in(run, prediction.statements, workload.workspace().setup());
  findings.outdates_prediction = judgement.outdates_prediction || !findings.surprises.empty();
  if (!judgement.occurred.has_value()) findings.undecided = judgement.why_undecided();
  findings.doubts = judgement.doubts;
  findings.hints = judgement.hints;
  findings.gaps = judgement.gaps;
  findings.ran = judgement.ran;
  findings.changed_rows = judgement.changed_rows;
  findings.changed_tables = judgement.changed_tables;

  const auto matters = [&](const PassedPlace& place) { return prediction.pauses.matters(place); };
  const auto was_interrupted = [](const StepRecord& step) { return !step.interruptions.empty(); };
  findings.has_inside = std::any_of(run.places.begin(), run.places.end(), matters);
  findings.interrupts = std::any_of(run.steps.begin(), run.steps.end(), was_interrupted);

  findings.race_aborts = judgement.race_aborts;
  for (const TransactionRecord& last_try : run.transactions) {
    if (findings.race_aborts.contains(last_try.cause)) findings.unretried_aborts.insert(last_try.cause);
  }
  findings.could_not_serialize = run.has_serialization_failure();
  if (judgement.occurred == true || !findings.race_aborts.empty()) findings.evidence = evidence_of(workload, judgement);
  return findings;
}

}  // namespace

OrderCounts counts_of(const Judgement& judgement) {
  OrderCounts counts;
  counts.judged = 1;
  counts.occurred = judgement.occurred == true ? 1 : 0;
  counts.errors = judgement.occurred.has_value() ? 0 : 1;
  counts.not_serializable = judgement.serial.serializable == false ? 1 : 0;
  counts.undecided = judgement.serial.serializable.has_value() ? 0 : 1;
  counts.waited = judgement.waited() ? 1 : 0;
  counts.aborted = judgement.aborted() ? 1 : 0;
  counts.aborted_needlessly = judgement.needless_abort ? 1 : 0;
  return counts;
}

Findings run_for_findings(Workload& workload, RunRequest request, const Prediction& prediction) {
  request.audited = prediction.audited;
  Findings findings;
  try {
    return findings_of(workload, workload.judge(request), prediction);
  } catch (const TimeoutFault&) {
    throw;
  } catch (const RunFault& fault) {
    // What goes wrong with programs is rarely the fault of one order, and each run of them is dear.
    if (!workload.workspace().is_connected() || workload.scenario().fixture.has_unknown_steps) throw;
    findings.fault = fault.what();
  }

  findings.counts.judged = findings.counts.errors = 1;
  return findings;
}

}  // namespace isoprobe
