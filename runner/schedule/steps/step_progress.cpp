#include "runner/schedule/steps/step_progress.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "runner/model/history.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {
namespace {

constexpr const char* of_a_retry = " of a retry";

/// Whether the transaction has just aborted for a cause that is worth another try, and has tries left.
bool is_due_for_retry(const Scenario& scenario, const Strategy& strategy, const History& history,
                      std::size_t transaction) {
  const TransactionRecord& record = history.transactions[transaction];
  const bool may_pass_next_time = record.needs_concurrency() || record.cause == gave_up_cause ||
                                  scenario.transactions[transaction].is_retried_on(record.cause);
  // Without transactions, the steps before the failed one stand, and would be done twice.
  const bool was_undone = strategy.transactions || scenario.transactions[transaction].autocommit;
  if (!may_pass_next_time || !was_undone) return false;

  const auto is_own = [&](const FailedAttempt& attempt) { return attempt.transaction == transaction; };
  const auto failures = std::count_if(history.failed_attempts.begin(), history.failed_attempts.end(), is_own);
  return static_cast<std::size_t>(failures) < scenario.transactions[transaction].retries;
}

/// Moves what the transaction did to History::failed_attempts, and leaves it as if it had not begun.
void set_attempt_aside(const Scenario& scenario, std::size_t transaction, History& history) {
  FailedAttempt& attempt = history.failed_attempts.emplace_back();
  attempt.transaction = transaction;
  attempt.end = std::exchange(history.transactions[transaction], {});

  for (const std::size_t step : scenario.transactions[transaction].steps) {
    StepRecord record = std::exchange(history.steps[step], {});
    if (record.started > 0) attempt.steps.emplace(step, std::move(record));
  }
}

}  // namespace

bool is_retry_site(const PauseSite& site) { return site.name.ends_with(of_a_retry); }

StepProgress::StepProgress(ScenarioRunner& runner, const RunDirections& directions, const DeadlockPlan& deadlocks,
                           History& history)
    : scenario_(runner.scenario()),
      directions_(directions),
      deadlocks_(deadlocks),
      history_(history),
      interrupter_(directions.watches_pause_points() ? runner.workspace().interrupter() : nullptr),
      sender_(runner, directions, deadlocks, history),
      progress_(scenario_.sessions.size()),
      over_(scenario_.steps.size()) {}

bool StepProgress::is_ready(std::size_t step) const {
  const Step& written = scenario_.steps[step];
  if (ends_prepared(written.info.kind) && !history_.transactions[written.transaction].prepared) return false;
  return !awaits_effect(written);
}

bool StepProgress::awaits_effect(const Step& waiter) const {
  // A serial run keeps to its order, which turns out to be impossible if the effect comes too late.
  if (waiter.after.empty() || directions_.serial || history_.has_effect(scenario_, waiter.after)) return false;

  return std::any_of(directions_.order.begin(), directions_.order.end(), [&](std::size_t step) {
    const Step& source = scenario_.steps[step];
    const bool is_open = history_.transactions[source.transaction].ended == 0;
    return source.effect == waiter.after && source.session != waiter.session && is_open;
  });
}

bool StepProgress::is_under_way(std::size_t step) const {
  const Progress& progress = progress_[scenario_.steps[step].session];
  return progress.under_way && progress.step == step;
}

bool StepProgress::is_running(std::size_t step) const {
  return is_under_way(step) && progress_[scenario_.steps[step].session].stop == Stop::none;
}

std::optional<std::size_t> StepProgress::active_step(std::size_t session) const {
  const Progress& progress = progress_[session];
  return progress.under_way && progress.stop == Stop::none ? std::optional(progress.current) : std::nullopt;
}

bool StepProgress::sent_real_statement(std::size_t step) {
  const Progress& progress = progress_of(step);
  return !progress.after_arming && sender_.sent(progress.current).does_work();
}

std::optional<std::string> StepProgress::start(std::size_t step) {
  Progress& progress = progress_of(step);
  if (progress.under_way) return go_on(progress);

  progress = {};
  progress.under_way = true;
  progress.step = progress.current = step;
  if (sender_.begin(step)) return next(step);

  progress.under_way = false;
  over_[step] = true;
  return std::nullopt;
}

std::optional<std::string> StepProgress::go_on(Progress& progress) {
  pause_for(deadlocks_.delay_before(progress.step));
  history_.steps[progress.current].interruptions.back().resumed = history_.tick();
  if (std::exchange(progress.stop, Stop::none) == Stop::between_statements) return armed(progress);

  interrupter_->resume(scenario_.steps[progress.step].session);
  return std::nullopt;
}

void StepProgress::defer(std::size_t step) {
  sender_.defer(step);
  progress_of(step).under_way = false;
  over_[step] = true;
}

void StepProgress::waiting(std::size_t step, SessionSet blockers) {
  Progress& progress = progress_of(step);
  take_server_passes(progress);
  sender_.waiting(progress.current, blockers);
}

std::optional<SqlError> StepProgress::receive(std::size_t step, std::vector<Reply> replies) {
  Progress& progress = progress_of(step);
  // If the arming has failed, so will the statement after it.
  if (progress.after_arming) return std::nullopt;

  take_server_passes(progress);
  return sender_.receive(progress.current, std::move(replies));
}

std::optional<std::string> StepProgress::next(std::size_t step) {
  Progress& progress = progress_of(step);
  if (progress.after_arming) return std::exchange(progress.after_arming, std::nullopt);

  while (!sender_.next(progress.current)) {
    end_current(progress);
    if (begin_next(progress)) continue;

    progress.under_way = false;
    over_[step] = true;
    return std::nullopt;
  }

  const std::optional<PauseSite> site = site_before(progress, sender_.sent(progress.current));
  if (!site || !pass(progress, *site)) return armed(progress);
  stop(progress, Stop::between_statements);
  return std::nullopt;
}

void StepProgress::end_current(Progress& progress) {
  StepRecord& record = history_.steps[progress.current];
  for (Interruption& interruption : record.interruptions) {
    if (record.succeeded()) interruption.passes = progress.passes[interruption.place.site];
  }
  progress.last_purpose.reset();

  const std::size_t transaction = scenario_.steps[progress.step].transaction;
  if (!is_due_for_retry(scenario_, directions_.strategy, history_, transaction)) return;
  // Alone, another try would end as the first did, and only its effects would show.
  if (directions_.serial && scenario_.effects().empty()) return;

  set_attempt_aside(scenario_, transaction, history_);
  progress.repeat.clear();
  for (const std::size_t step : scenario_.transactions[transaction].steps) {
    if (step <= progress.step) progress.repeat.push_back(step);
  }
}

bool StepProgress::begin_next(Progress& progress) {
  while (!progress.repeat.empty()) {
    progress.current = progress.repeat.front();
    progress.repeat.pop_front();

    const bool was_dropped = history_.steps[progress.current].dropped_after > 0;
    if (was_dropped || !sender_.begin(progress.current)) continue;

    // A begin travels with the step after it here too, unless it reads the clock.
    const bool is_begin = scenario_.steps[progress.current].info.kind == StatementKind::begin;
    if (!is_begin || scenario_.traits.reads_clock()) {
      progress.retry_site = {PauseSite::Kind::other, fmt::format("before step {}{}", progress.current + 1, of_a_retry)};
    }
    return true;
  }
  return false;
}

std::optional<PauseSite> StepProgress::site_before(Progress& progress, const Outgoing& statement) const {
  using Purpose = Outgoing::Purpose;
  if (!statement.does_work()) return std::nullopt;

  const std::optional<Purpose> previous = std::exchange(progress.last_purpose, statement.purpose);
  if (progress.retry_site) return std::exchange(progress.retry_site, std::nullopt);
  if (!previous || statement.purpose == Purpose::rollback) return std::nullopt;

  if (previous == Purpose::begin) return after_begin_site;
  if (previous == Purpose::deferred_checks) return after_checks_site;
  if (!statement.is_from_plan()) return before_commit_site;
  return previous == Purpose::try_lock ? after_try_lock_site : between_statements_site;
}

bool StepProgress::pass(Progress& progress, const PauseSite& site) {
  const PausePoint place{site, ++progress.passes[site]};
  history_.places.push_back({progress.step, place, history_.steps_started - 1, false});

  const auto wanted = directions_.pauses.find(progress.step);
  return wanted != directions_.pauses.end() && std::count(wanted->second.begin(), wanted->second.end(), place) > 0;
}

bool StepProgress::take_server_passes(Progress& progress) {
  if (interrupter_ == nullptr) return false;

  bool last_is_wanted = false;
  for (const PauseSite& site : interrupter_->take_passed(scenario_.steps[progress.step].session)) {
    last_is_wanted = pass(progress, site);
    history_.places.back().is_first_in_statement = !std::exchange(progress.statement_has_passed_any, true);
  }
  return last_is_wanted;
}

bool StepProgress::stops_at_pause(std::size_t step) {
  Progress& progress = progress_of(step);
  if (take_server_passes(progress)) {
    stop(progress, Stop::in_statement);
    return true;
  }

  interrupter_->resume(scenario_.steps[step].session);
  return false;
}

/// Stops at the pause point that was passed last.
void StepProgress::stop(Progress& progress, Stop where) {
  progress.stop = where;
  history_.places.back().stopped = true;

  StepRecord& record = history_.steps[progress.current];
  Interruption& interruption = record.interruptions.emplace_back();
  interruption.place = history_.places.back().place;
  interruption.exchange = record.exchanges.size();
  interruption.in_statement = where == Stop::in_statement;
  interruption.paused = history_.tick();

  // What we split off a statement is, to the reader, still inside that statement.
  const Outgoing& statement = sender_.sent(progress.current);
  const bool follows_split = statement.silent || interruption.place.site == after_checks_site;
  if (!follows_split) return;
  interruption.in_statement = true;
  if (statement.silent && interruption.exchange > 0) --interruption.exchange;
}

bool StepProgress::may_pause(const Progress& progress, const Outgoing& statement) const {
  if (interrupter_ == nullptr || !statement.does_work()) return false;

  const StatementKind kind = scenario_.steps[progress.current].info.kind;
  if (statement.is_from_plan() && touches_rows(kind)) return true;

  // Otherwise only deferred checks can get to a pause.
  const bool own_may_check = runs_deferred_checks(kind) || kind == StatementKind::setting;
  const bool may_check = statement.purpose == Outgoing::Purpose::deferred_checks ||
                         (statement.purpose == Outgoing::Purpose::own && own_may_check);
  return may_check && scenario_.traits.may_defer_checks();
}

std::string StepProgress::armed(Progress& progress) {
  const Outgoing& statement = sender_.sent(progress.current);
  if (!may_pause(progress, statement)) return statement.sql;

  progress.statement_has_passed_any = false;

  // The server counts passes from the start of the statement, and we from the start of the step.
  std::vector<PausePoint> stops;
  if (const auto wanted = directions_.pauses.find(progress.step); wanted != directions_.pauses.end()) {
    for (const PausePoint& place : wanted->second) {
      const std::size_t passed = progress.passes[place.site];
      if (place.pass > passed) stops.push_back({place.site, place.pass - passed});
    }
  }

  std::string arming = interrupter_->arm(scenario_.steps[progress.step].session, stops);
  std::string sql = interrupter_->instrument(statement.sql);
  // Outside a transaction, two statements in one string would make one.
  if (sender_.is_in_transaction(progress.current)) return arming + "; " + sql;
  progress.after_arming = std::move(sql);
  return arming;
}

}  // namespace isoprobe
