#include "runner/judge/judge.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/judge/cycle.hpp"
#include "runner/judge/presentation.hpp"

namespace isoprobe {
namespace {

std::int64_t current_minute() {
  return std::chrono::duration_cast<std::chrono::minutes>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace

bool Judgement::waited() const {
  return std::any_of(history.steps.begin(), history.steps.end(), [](const StepRecord& step) { return step.waited; });
}

bool Judgement::aborted() const {
  return std::any_of(history.transactions.begin(), history.transactions.end(),
                     [](const TransactionRecord& record) { return !record.cause.empty(); });
}

Judge::Judge(const Scenario& scenario, const Dialect& dialect, Workspace& workspace, const ServerOptions& options)
    : runner_(scenario, dialect, workspace, options),
      observer_(scenario, workspace.setup().catalog()),
      replayer_(runner_, observer_),
      finder_(runner_) {}

bool Judge::repeats() const {
  const Traits& traits = scenario().traits;
  return !traits.waits_may_expire() && !runner_.detects_by_timeout();
}

Judgement Judge::judge(const Strategy& strategy, const Order& order, Reset start) {
  Judgement judgement;
  // Dates and whole minutes look constant in two replays, so a run and its replays must be of the same minute.
  for (int attempt = 0; attempt < 2; ++attempt) {
    const bool reads_clock = scenario().traits.reads_clock();
    if (reads_clock && minute_ != current_minute()) {
      minute_ = current_minute();
      replayer_.forget();
    }
    judgement.history = runner_.run({strategy, order, start});
    judgement.serial = find_serial_order(scenario(), observer_, replayer_, judgement.history, strategy);
    if (!reads_clock || judgement.serial.serializable == true || minute_ == current_minute()) break;
  }
  judgement.occurred = judgement.history.occurred;
  if (!judgement.occurred && judgement.serial.serializable) judgement.occurred = !*judgement.serial.serializable;
  try_alone(judgement);
  judgement.needless_abort = is_needless(strategy, judgement.history);
  return judgement;
}

/// Runs a session with no other, and with `forced` run whatever its `if` says. Throws RunFault if that shows a typo.
const History& Judge::run_alone(std::size_t session, std::optional<std::size_t> forced) {
  const Scenario& scenario = runner_.scenario();
  auto known = alone_.find({session, forced});
  if (known == alone_.end()) {
    RunRequest request{plain_strategy(Level::read_committed), written_order(scenario)};
    std::erase_if(request.order, [&](std::size_t step) { return scenario.steps[step].session != session; });
    request.serial = true;
    request.forced = forced;
    known = alone_.emplace(std::pair(session, forced), runner_.run(request)).first;
  }
  const bool others_define = std::any_of(scenario.steps.begin(), scenario.steps.end(), [&](const Step& step) {
    return step.session != session && may_change_schema(step.info.kind);
  });
  for (const std::size_t step : known->second.order) {
    const std::optional<SqlError>& error = known->second.steps[step].error;
    if (error && (error->kind == ErrorKind::syntax || (error->kind == ErrorKind::mistake && !others_define))) {
      throw RunFault(
          fmt::format("{} did not run, but is broken: {}", describe_step(scenario, step), describe_error(*error)));
    }
  }
  return known->second;
}

/// An abort or a false `if` hides steps, and an abort looks like prevention even if a slip causes it every time.
void Judge::try_alone(Judgement& judgement) {
  const Scenario& scenario = runner_.scenario();
  for (std::size_t index = 0; index < scenario.transactions.size(); ++index) {
    const Transaction& transaction = scenario.transactions[index];
    const std::string& cause = judgement.history.transactions[index].cause;
    if (!cause.empty() && run_alone(transaction.session, std::nullopt).transactions[index].cause == cause) {
      judgement.notes.push_back(fmt::format(
          "{} fails with {} even when its session runs alone, so that abort says nothing about concurrency.",
          transaction.name, cause));
    }
    for (const std::size_t step : transaction.steps) {
      // The server has checked a plain query already, but not a command or the body of a function.
      const bool unchecked = is_command(scenario.steps[step].info.kind) || !catalog().functions.empty();
      if (unchecked && judgement.history.steps[step].status == StepStatus::declined)
        run_alone(transaction.session, step);
    }
  }
}

bool Judge::is_needless(const Strategy& strategy, const History& history) {
  const auto& ends = history.transactions;
  if (strategy.level != Level::serializable ||
      std::none_of(ends.begin(), ends.end(), [](const TransactionRecord& end) { return end.serialization_failure; })) {
    return false;
  }
  Judgement weaker;
  try {
    weaker.history = runner_.run({plain_strategy(Level::repeatable_read), history.order});
  } catch (const RunFault&) {
    // An order that cannot be finished at the weaker level shows no abort to be needless.
    runner_.workspace().setup().reset(Reset::restored, std::nullopt);
    return false;
  }
  return !weaker.aborted() &&
         find_serial_order(scenario(), observer_, replayer_, weaker.history, strategy).serializable == true;
}

void Judge::report(const Strategy& strategy, const Order& order, Result& result) {
  // An anomaly counts only on a fresh setup. After one, the next is likely, so start there.
  Judgement judgement = judge(strategy, order, expects_anomaly_ ? Reset::fresh : Reset::restored);
  expects_anomaly_ = judgement.occurred == true;
  if (expects_anomaly_ && !judgement.history.fresh) judgement = judge(strategy, order, Reset::fresh);
  present(scenario(), judgement, result);
  if (judgement.serial.serializable == false) explain(strategy, judgement, result);
  outcome_.clear();
  for (std::size_t step = 0; step < scenario().steps.size(); ++step)
    outcome_.push_back(observer_.of_step(judgement.history, step));
  for (const TableRows& table : judgement.history.final) {
    if (auto relation = observer_.of_table(table)) outcome_.push_back(std::move(*relation));
  }
  if (!scenario().traits.has_generated_values()) return;
  // What a second run gives differently is generated, whatever it looks like.
  const History second = runner_.run({strategy, order});
  const Masker masker(scenario(), runner_.workspace().setup().generated_cells(), judgement.history, second);
  masker.apply(result);
  masker.apply(outcome_);
}

/// The same run again, with each step's view of the rows noted. Nothing if it does not go the same way.
std::optional<History> Judge::trace(const Strategy& strategy, const Judgement& judgement) {
  const History& run = judgement.history;
  // Reads that we add would abort transactions at serializable; its committed ones do the same at repeatable read.
  const bool serializable = strategy.level == Level::serializable;
  RunRequest request{serializable ? plain_strategy(Level::repeatable_read) : strategy, run.order};
  request.traced = true;
  if (serializable) {
    std::erase_if(request.order,
                  [&](std::size_t step) { return !run.transactions[scenario().steps[step].transaction].committed; });
    std::stable_sort(request.order.begin(), request.order.end(),
                     [&](std::size_t a, std::size_t b) { return run.steps[a].started < run.steps[b].started; });
    request.original = &run;
  }
  History traced = runner_.run(request);
  traced.sequence_ranges = run.sequence_ranges;
  const auto committed = committed_transactions(run);
  if (committed_transactions(traced) != committed) return std::nullopt;
  const Observation observed = observer_.observe(traced, committed);
  const bool generates = scenario().traits.makes_up_values();
  const auto alike = [&](const Relation& a, const Relation& b) {
    return generates ? a.head == b.head && a.rows.size() == b.rows.size() : a.same_as(b);
  };
  const bool same = std::equal(observed.begin(), observed.end(), judgement.serial.observed.begin(),
                               judgement.serial.observed.end(), alike);
  return same ? std::optional(std::move(traced)) : std::nullopt;
}

void Judge::explain(const Strategy& strategy, const Judgement& judgement, Result& result) {
  const auto& kinds = scenario().fixture.kinds;
  try {
    const auto traced = runner_.workspace().tracer() == nullptr || kinds.contains(StatementKind::definition) ||
                                runner_.workspace().setup().initial().empty()
                            ? std::nullopt
                            : trace(strategy, judgement);
    if (traced) result.edges = finder_.edges(*traced, strategy.transactions);
  } catch (const RunFault& fault) {
    result.notes.push_back(fmt::format("No graph could be drawn: {}.", fault.what()));
    // If the fault has cost a connection, this says so.
    runner_.workspace().setup().reset(Reset::restored, std::nullopt);
  }
  result.cycle = shortest_cycle(result.edges);
  if (!result.cycle.empty()) result.cycle_class = class_of(result.cycle);
  result.explanation = result.cycle.empty() ? describe_nearest(scenario(), judgement.serial) : proof_of(result.cycle);
}

}  // namespace isoprobe
