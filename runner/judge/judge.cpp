#include "runner/judge/judge.hpp"

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/judge/masker.hpp"
#include "runner/judge/presentation.hpp"

namespace isoprobe {
namespace {

std::int64_t current_minute() {
  return std::chrono::duration_cast<std::chrono::minutes>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace

Judge::Judge(const Scenario& scenario, const Dialect& dialect, Workspace& workspace, const ServerOptions& options)
    : runner_(scenario, dialect, workspace, options),
      observer_(scenario, workspace.setup().catalog()),
      replayer_(runner_, observer_),
      explainer_(runner_, observer_),
      solo_runs_(runner_) {}

bool Judge::repeats() const { return !scenario().traits.waits_may_expire() && !runner_.detects_by_timeout(); }

Judgement Judge::judge(const Strategy& strategy, const Order& order, Reset start) {
  const RunRequest request{strategy, order, start};
  Judgement judgement = run_and_replay(request);
  const bool minute_has_passed = scenario().traits.reads_clock() && replays_minute_ != current_minute();
  if (minute_has_passed && judgement.serial.serializable != true) judgement = run_and_replay(request);

  judgement.occurred = judgement.history.occurred;
  if (!judgement.occurred && judgement.serial.serializable) judgement.occurred = !*judgement.serial.serializable;
  judgement.notes = solo_runs_.check(judgement.history);
  judgement.needless_abort = is_needless(strategy, judgement.history);
  return judgement;
}

Judgement Judge::run_and_replay(const RunRequest& request) {
  // Dates and whole minutes look constant in two replays, so a run and its replays must be of the same minute.
  if (scenario().traits.reads_clock() && replays_minute_ != current_minute()) {
    replays_minute_ = current_minute();
    replayer_.forget();
  }

  Judgement judgement;
  judgement.history = runner_.run(request);
  judgement.serial = serial_answer(request.strategy, judgement.history);
  return judgement;
}

SerialAnswer Judge::serial_answer(const Strategy& strategy, const History& run) {
  const auto compare = [&](const History& guess, const Observation& observed, const SerialOrder& order) {
    return replayer_.compare(guess, observed, strategy, order);
  };
  return find_serial_order(scenario(), observer_, run, strategy, compare);
}

bool Judge::is_needless(const Strategy& strategy, const History& run) {
  const auto could_not_serialize = [](const TransactionRecord& record) { return record.serialization_failure; };
  if (strategy.level != Level::serializable) return false;
  if (std::none_of(run.transactions.begin(), run.transactions.end(), could_not_serialize)) return false;

  Judgement weaker;
  try {
    weaker.history = runner_.run({plain_strategy(Level::repeatable_read), run.order});
  } catch (const RunFault&) {
    // An order that cannot be finished at the weaker level shows no abort to be needless.
    runner_.workspace().setup().reset(Reset::restored, std::nullopt);
    return false;
  }
  return !weaker.aborted() && serial_answer(strategy, weaker.history).serializable == true;
}

void Judge::report(const Strategy& strategy, const Order& order, Result& result) {
  // An anomaly counts only on a fresh setup. After one, the next is likely, so start there.
  Judgement judgement = judge(strategy, order, expects_anomaly_ ? Reset::fresh : Reset::restored);
  expects_anomaly_ = judgement.occurred == true;
  if (expects_anomaly_ && !judgement.history.fresh) judgement = judge(strategy, order, Reset::fresh);

  present(scenario(), judgement, result);
  if (judgement.serial.serializable == false) explainer_.explain(strategy, judgement, result);
  note_outcome(judgement.history);
  if (scenario().traits.has_generated_values()) mask_generated_values(strategy, judgement.history, result);
}

void Judge::note_outcome(const History& run) {
  outcome_.clear();
  for (std::size_t step = 0; step < scenario().steps.size(); ++step) outcome_.push_back(observer_.of_step(run, step));
  for (const TableRows& table : run.final) {
    if (auto relation = observer_.of_table(table)) outcome_.push_back(std::move(*relation));
  }
}

void Judge::mask_generated_values(const Strategy& strategy, const History& run, Result& result) {
  // What a second run gives differently is generated, whatever it looks like.
  const History second = runner_.run({strategy, run.order});
  const Masker masker(scenario(), runner_.workspace().setup().generated_cells(), run, second);
  masker.apply(result);
  masker.apply(outcome_);
}

}  // namespace isoprobe
