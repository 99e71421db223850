#include "runner/explore/findings.hpp"

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/judge/row_changes.hpp"

namespace isoprobe {
namespace {

void note_writes(ScenarioRunner& runner, const History& run, Findings& findings) {
  for (const auto& [step, record] : run.step_attempts()) {
    if (runner.scenario().steps[step].info.kind != StatementKind::write || record->reply() == nullptr) continue;

    const std::optional<bool> changed = changed_rows(runner, step, *record);
    findings.ran.push_back(step);
    if (changed != false) findings.changed_rows.push_back(step);
    if (changed == true) findings.changed_tables = true;
  }

  const Tables& before = run.initial.empty() ? runner.workspace().setup().initial() : run.initial;
  findings.changed_tables = findings.changed_tables || run.final != before;
}

Findings findings_of(Judge& judge, const Judgement& judgement, const InsideRules& rules) {
  const History& run = judgement.history;
  Findings findings;
  findings.counts = counts_of(judgement);
  if (!judgement.occurred.has_value()) findings.undecided = judgement.why_undecided();
  findings.doubts = judgement.doubts;
  findings.hints = judgement.hints;

  note_writes(judge.runner(), run, findings);
  findings.has_inside =
      std::any_of(run.places.begin(), run.places.end(), [&](const PassedPlace& place) { return rules.matters(place); });
  findings.race_aborts = judge.race_aborts(run);
  for (const TransactionRecord& last_try : run.transactions) {
    if (findings.race_aborts.contains(last_try.cause)) findings.unretried_aborts.insert(last_try.cause);
  }
  findings.could_not_serialize = run.has_serialization_failure();
  if (judgement.occurred == true || !findings.race_aborts.empty())
    findings.evidence = std::make_shared<Result>(judge.sketch(judgement, findings.race_aborts));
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

Findings run_for_findings(Judge& judge, const RunRequest& request, const InsideRules& rules) {
  Findings findings;
  try {
    return findings_of(judge, judge.judge(request), rules);
  } catch (const TimeoutFault&) {
    throw;
  } catch (const RunFault& fault) {
    if (!judge.is_connected()) throw;
    findings.fault = fault.what();
  }

  findings.counts.judged = findings.counts.errors = 1;
  return findings;
}

}  // namespace isoprobe
