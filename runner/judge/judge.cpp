#include "runner/judge/judge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <tuple>
#include <vector>

#include "drivers/fault.hpp"
#include "runner/judge/headline.hpp"
#include "runner/judge/presentation.hpp"
#include "runner/judge/replay/observation.hpp"
#include "runner/judge/replay/serial_search.hpp"
#include "runner/judge/values/masker.hpp"
#include "runner/schedule/scenario_runner.hpp"
#include "runner/strategy/hidden_code.hpp"

namespace isoprobe {
namespace {

/// For a run that is not serializable: the steps at which an application would usually notice that it has lost, each as
/// a sentence with the `abort_if` that says so.
std::vector<std::string> abort_if_hints(const ScenarioRunner& runner, const History& run) {
  const Scenario& scenario = runner.scenario();
  std::vector<std::string> hints;
  for (std::size_t index = 0; index < scenario.steps.size(); ++index) {
    const Step& step = scenario.steps[index];
    const Reply* reply = run.steps[index].reply();
    if (step.abort_if || reply == nullptr || !run.transactions[step.transaction].committed) continue;

    if (reply->error && run.steps[index].failed_alone() && !run.steps[index].undone) {
      hints.push_back(
          fmt::format("Step {} ({}) can fail with {}, which undoes only that statement. If the application then rolls "
                      "back, say so on the step with abort_if: ${{rows}} = 0",
                      index + 1, scenario.session_of(index), reply->error->code));
    }
    if (reply->error) continue;

    const bool matched_nothing =
        step.info.kind == StatementKind::write && changed_rows(runner, index, run.steps[index]) == false;
    if (matched_nothing) {
      hints.push_back(
          fmt::format("Step {} ({}) can match no row. If the application checks that and gives up, say so on the step "
                      "with abort_if: ${{rows}} = 0",
                      index + 1, scenario.session_of(index)));
    }
  }
  return hints;
}

/// A sentence for each pause that the run was to make and did not.
std::vector<std::string> missed_pauses(const History& run) {
  std::vector<std::string> sentences;
  for (const auto& pauses : run.pauses) {
    for (const PausePoint& place : pauses.second) {
      const auto stopped_there = [&](const PassedPoint& passed) {
        return passed.stopped && passed.step == pauses.first && passed.place == place;
      };
      if (std::any_of(run.places.begin(), run.places.end(), stopped_there)) continue;
      sentences.push_back(
          fmt::format("Step {} never got to \"{}\", so it was not interrupted there.", pauses.first + 1, place.text()));
    }
  }
  return sentences;
}

std::int64_t current_minute() {
  return std::chrono::duration_cast<std::chrono::minutes>(std::chrono::system_clock::now().time_since_epoch()).count();
}

/// Nothing if it cannot be told.
std::optional<bool> has_anomaly(const Judgement& judgement) {
  if (judgement.history.occurred) return judgement.history.occurred;

  const std::optional<bool> explained =
      judgement.requests ? judgement.requests->serializable : judgement.serial.serializable;
  return explained ? std::optional(!*explained) : std::nullopt;
}

/// A time may be rounded or cut to the second, so it can change at every half.
bool lies_within_one_tick(const History& run) {
  using HalfSeconds = std::chrono::duration<std::int64_t, std::ratio<1, 2>>;
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  const auto tick_of = [&](Clock::time_point time) {
    return std::chrono::floor<HalfSeconds>(now - (Clock::now() - time));
  };
  return tick_of(run.began) == tick_of(run.ended);
}

bool finds_no_order(const Judgement& judgement) {
  return judgement.serial.serializable != true || (judgement.requests && judgement.requests->serializable != true);
}

}  // namespace

Judge::Judge(const Scenario& scenario, const Dialect& dialect, Workspace& workspace, const ServerOptions& options)
    : runner_(scenario, dialect, workspace, options),
      observer_(scenario, workspace.setup().catalog()),
      replayer_(runner_, observer_),
      explainer_(runner_, observer_),
      solo_runs_(runner_),
      race_aborts_(runner_),
      sets_sequences_(runner_.may_set_sequences()) {
  // Once a run has put pauses into the routines, it is too late to ask.
  if (scenario.traits.has_generated_values() || scenario.traits.passes_over_locks()) std::ignore = runner_.effects();
}

Judgement Judge::judge(const RunDirections& directions) {
  const bool was_stale = runner_.workspace().setup().goes_stale();
  Judgement judgement = run_and_replay(directions);
  if (runner_.workspace().setup().goes_stale() != was_stale) {
    // The replays so far began with rows that no setup gives again.
    replayer_.forget();
    judgement = run_and_replay(directions);
  }
  const bool minute_has_passed = scenario().traits.reads_clock() && replays_minute_ != current_minute();
  // A rounded time fails as a version only if the run is quick enough, which that of real clients may be.
  const bool was_lucky = !runner_.coarse_versions().empty() && !lies_within_one_tick(judgement.history);
  if (finds_no_order(judgement) ? minute_has_passed : was_lucky) judgement = run_and_replay(directions);

  const bool has_passed_over_locks = may_have_passed_over_locks(judgement);
  if (has_passed_over_locks && !directions.free_running) {
    RunDirections watched = directions;
    watched.notes_locks = true;
    judgement = run_and_replay(watched);
  } else if (has_passed_over_locks && judgement.serial.serializable == false) {
    judgement.serial.serializable.reset();
    judgement.serial.reason = "a step may have passed over a lock, and only explore can tell which";
  }

  const History& run = judgement.history;
  judgement.occurred = has_anomaly(judgement);
  if (judgement.occurred == true) name_the_harm(scenario(), judgement);
  judgement.doubts = solo_runs_.check(run);
  if (judgement.occurred == true && !scenario().occurs_if) judgement.hints = abort_if_hints(runner_, run);
  judgement.needless_abort =
      directions.asks_if_needless && !directions.free_running && is_needless(directions.strategy, run);
  return judgement;
}

Judgement Judge::run_and_replay(const RunDirections& directions) {
  // Dates and whole minutes look constant in two replays, so a run and its replays must be of the same minute.
  if (scenario().traits.reads_clock() && replays_minute_ != current_minute()) {
    replays_minute_ = current_minute();
    replayer_.forget();
  }

  Judgement judgement;
  judgement.history = runner_.run(directions);
  refuse_broken_values(judgement.history);
  const Strategy& strategy = directions.strategy;
  const std::optional<SequenceStates> final_sequences =
      sets_sequences_ ? runner_.workspace().evaluator().sequences() : std::nullopt;
  judgement.serial = find_serial_order(scenario(), observer_, judgement.history, strategy, comparer(strategy));
  if (final_sequences && judgement.serial.serializable == true)
    judge_sequences_as_data(strategy, *final_sequences, judgement);

  const bool has_requests = scenario().requests.size() < scenario().transactions.size();
  if (has_requests && !scenario().occurs_if && judgement.serial.serializable == true) {
    judgement.requests = requests_answer(strategy, judgement);
  }
  return judgement;
}

// A replay that is given the run's values repeats a lost update of a sequence instead of showing it.
void Judge::judge_sequences_as_data(const Strategy& strategy, const SequenceStates& final_sequences,
                                    Judgement& judgement) {
  History& run = judgement.history;
  const Catalog& catalog = runner_.catalog();
  bool numbers_rows = false;
  for (StepRecord& step : run.steps) {
    for (const auto& [sequence, state] : std::exchange(step.sequence_values, {})) {
      numbers_rows = numbers_rows || catalog.numbers_rows_with(catalog.sequences[sequence]);
    }
  }
  run.sequence_races.clear();
  run.sequence_ranges.clear();
  run.sequence_values_known = true;
  run.final_sequences = sequence_rows(catalog, final_sequences);

  judgement.serial = find_serial_order(scenario(), observer_, run, strategy, comparer(strategy));
  if (judgement.serial.serializable != false || !(numbers_rows || judgement.aborted())) return;
  // Ids in another order, and the gaps that an abort leaves, are no anomaly.
  judgement.serial.serializable.reset();
  judgement.serial.reason =
      "a step may set a sequence, and a lost update there cannot be told from ids that were taken in another order; "
      "state the rule as occurs_if";
}

void Judge::refuse_broken_values(const History& run) {
  for (const auto& [step, record] : run.step_attempts()) {
    const std::optional<SqlError>& error = record->error;
    if (!error || !error->depends_on_data() || race_aborts(run).contains(error->code)) continue;
    throw RunFault(fmt::format("{}: {}", describe_step(scenario(), step), describe_error(*error)));
  }
}

bool Judge::may_have_passed_over_locks(const Judgement& judgement) {
  if (!finds_no_order(judgement) || runner_.workspace().lock_holder() == nullptr) return false;

  for (std::size_t step = 0; step < scenario().steps.size(); ++step) {
    // A replay is refused a bare try-lock without any help.
    const StatementInfo& info = scenario().steps[step].info;
    const bool only_tries = info.tries_lock && info.accesses.empty() && info.functions.size() == 1;
    if (!only_tries && judgement.history.steps[step].reply() != nullptr && runner_.tables_to_skip_in(step)) return true;
  }
  return false;
}

std::set<std::size_t> Judge::shown_transactions(const History& run) {
  std::set<std::size_t> shown;
  for (const std::vector<std::size_t>& request : scenario().requests) {
    bool may_write = false;
    bool replies = false;
    bool was_refused = false;
    bool has_effects = false;
    for (const std::size_t transaction : request) {
      was_refused = was_refused || !run.transactions[transaction].is_judged();
      has_effects = has_effects || had_effects(scenario(), run, transaction);
      for (const std::size_t step : scenario().transactions[transaction].steps) {
        const Step& written = scenario().steps[step];
        may_write =
            may_write || written.info.kind == StatementKind::write || runs_hidden_code(written.info, runner_.catalog());
        replies = replies || written.is_reply;
      }
    }

    // One that cannot write is there for its reply alone.
    if (has_effects || (!was_refused && (replies || !may_write))) shown.insert(request.begin(), request.end());
  }
  return shown;
}

CompareWithOrder Judge::comparer(const Strategy& strategy) {
  return [this, &strategy](const History& run, const Observation& observed, const SerialOrder& order) {
    return replayer_.compare(run, observed, strategy, order);
  };
}

std::optional<SerialAnswer> Judge::requests_answer(const Strategy& strategy, const Judgement& judgement) {
  const History& run = judgement.history;
  const std::set<std::size_t> shown = shown_transactions(run);
  std::set<std::size_t> writers = shown;
  bool writers_are_certain = true;
  for (std::size_t step = 0; step < run.steps.size(); ++step) {
    const std::size_t transaction = scenario().steps[step].transaction;
    if (run.steps[step].undone || !run.transactions[transaction].committed) continue;

    const std::optional<bool> changed = changed_rows(runner_, step, run.steps[step]);
    if (changed != false) writers.insert(transaction);
    if (!changed.has_value()) writers_are_certain = false;
  }

  const auto search = [&](const SerialUnits& units) {
    return find_order_of_units(scenario(), observer_, run, units, comparer(strategy));
  };
  std::optional<SerialAnswer> answer = judge_requests(scenario(), run, judgement.serial.order, writers, search);
  if (writers_are_certain || !answer || answer->serializable == true) return answer;

  // Before an alarm, it is worth another run to learn whether a function has really changed anything.
  std::optional<std::set<std::size_t>> real_writers = explainer_.writers(strategy, run);
  if (real_writers) real_writers->insert(shown.begin(), shown.end());
  if (real_writers) return judge_requests(scenario(), run, judgement.serial.order, *real_writers, search);
  if (!run.free_running) return answer;

  answer->serializable.reset();
  answer->reason = "it is not known which of them changed a row";
  return answer;
}

bool Judge::is_needless(const Strategy& strategy, const History& run) {
  if (strategy.level != Level::serializable || !run.has_serialization_failure()) return false;

  Judgement weaker;
  try {
    weaker.history = runner_.run({plain_strategy(Level::repeatable_read), run.order, Reset::restored, run.pauses});
  } catch (const RunFault&) {
    // An order that cannot be finished at the weaker level shows no abort to be needless.
    runner_.workspace().setup().reset(Reset::restored, std::nullopt);
    return false;
  }
  if (weaker.aborted()) return false;
  return find_serial_order(scenario(), observer_, weaker.history, strategy, comparer(strategy)).serializable == true;
}

Judgement Judge::report(const Strategy& strategy, const Schedule& schedule, Result& result, Explain explain) {
  // An anomaly counts only on a fresh setup. After one, the next is likely, so start there.
  RunDirections directions{strategy, schedule.order, expects_anomaly_ ? Reset::fresh : Reset::restored,
                           schedule.pauses};
  Judgement judgement = judge(directions);
  expects_anomaly_ = judgement.occurred == true;
  if (expects_anomaly_ && !judgement.history.fresh) {
    directions.start = Reset::fresh;
    judgement = judge(directions);
  }

  for (std::string& sentence : missed_pauses(judgement.history)) judgement.hints.push_back(std::move(sentence));
  if (explain == Explain::by_nearest_order && judgement.serial.serializable == false) {
    result.explanation = describe_nearest(scenario(), judgement.serial);
    report_steps(strategy, judgement, result);
  } else {
    report(strategy, judgement, result);
  }
  return judgement;
}

void Judge::report(const Strategy& strategy, const Judgement& judgement, Result& result) {
  if (judgement.serial.serializable == false) explainer_.explain(strategy, judgement, result);
  if (judgement.requests && judgement.requests->serializable == false) {
    result.explanation = describe_split_requests(scenario(), *judgement.requests);
  }
  report_steps(strategy, judgement, result);
}

void Judge::report_steps(const Strategy& strategy, const Judgement& judgement, Result& result) {
  const History& run = judgement.history;
  present_run(scenario(), runner_.workspace().setup(), judgement, result);
  note_outcome(run);
  if (scenario().traits.has_generated_values()) mask_generated_values(strategy, run, result);
}

void Judge::note_outcome(const History& run) {
  outcome_.clear();
  for (std::size_t step = 0; step < scenario().steps.size(); ++step) outcome_.push_back(observer_.of_step(run, step));
  for (const Tables* tables : {&run.final, &runner_.workspace().setup().untouched()}) {
    for (const TableRows& table : *tables) {
      if (auto relation = observer_.of_table(table)) outcome_.push_back(std::move(*relation));
    }
  }
}

void Judge::mask_generated_values(const Strategy& strategy, const History& run, Result& result) {
  // What a second run gives differently is generated, whatever it looks like.
  const History second = runner_.run({strategy, run.order, Reset::restored, run.pauses});
  const Masker masker(scenario(), runner_.workspace().setup().generated_cells(), run, second);
  masker.apply(result);
  masker.apply(outcome_);
}

}  // namespace isoprobe
