#include "runner/judge/replay/race_aborts.hpp"

#include <algorithm>
#include <map>

namespace isoprobe {
namespace {

/// All the orders of six requests. Beyond that, an abort that only a further order has is taken for a race.
constexpr std::size_t most_serial_orders = 720;

std::size_t session_of_request(const Scenario& scenario, const std::vector<std::size_t>& request) {
  return scenario.transactions[request.front()].session;
}

/// The message of an SQLSTATE of class 23 names the constraint. Any other may have values in it.
std::string identity_of(const SqlError& error) {
  return error.code + (error.code.starts_with("23") ? error.message : "");
}

/// The errors that ended a transaction, and those that undid only a statement, which the application must handle alike.
std::vector<std::pair<std::size_t, const SqlError*>> failures_in(const Scenario& scenario, const History& run) {
  std::vector<std::pair<std::size_t, const SqlError*>> failures;
  const auto add = [&](std::size_t step, const StepRecord& record, const TransactionRecord& end) {
    if (record.error && (record.failed_alone() || (record.error->code == end.cause && !record.undone)))
      failures.emplace_back(step, &*record.error);
  };

  for (std::size_t step = 0; step < run.steps.size(); ++step)
    add(step, run.steps[step], run.transactions[scenario.steps[step].transaction]);
  for (const FailedAttempt& attempt : run.failed_attempts) {
    for (const auto& [step, record] : attempt.steps) add(step, record, attempt.end);
  }
  return failures;
}

}  // namespace

RaceAborts::RaceAborts(ScenarioRunner& runner) : runner_(runner) {
  for (const auto& request : runner.scenario().requests)
    next_.push_back(session_of_request(runner.scenario(), request));
  std::sort(next_.begin(), next_.end());
}

std::set<std::string> RaceAborts::causes_in(const History& run) {
  std::set<std::string> causes;
  for (const TransactionRecord* attempt : run.attempts()) {
    if (attempt->needs_concurrency()) causes.insert(attempt->cause);
  }
  for (const auto& [step, error] : failures_in(runner_.scenario(), run)) {
    if (!causes.contains(error->code) && !occurs_serially({step, identity_of(*error)}, run)) causes.insert(error->code);
  }
  return causes;
}

bool RaceAborts::is_known(const Failure& failure) const {
  // With no transaction around it, a statement meets a deferred check that its commit would have met.
  const Scenario& scenario = runner_.scenario();
  const std::size_t end = scenario.transaction_of(failure.first).steps.back();
  return serial_failures_.contains(failure) ||
         (scenario.traits.may_defer_checks() && serial_failures_.contains({end, failure.second}));
}

bool RaceAborts::occurs_serially(const Failure& failure, const History& run) {
  const auto is_open = [&] { return !is_known(failure) && !next_.empty() && tried_.size() < most_serial_orders; };

  // Whoever ended last is the likeliest to fail in a serial order too.
  if (is_open()) run_serially(sessions_by_end(run));
  while (is_open()) {
    run_serially(next_);
    if (!std::next_permutation(next_.begin(), next_.end())) next_.clear();
  }
  return is_known(failure);
}

std::vector<std::size_t> RaceAborts::sessions_by_end(const History& run) const {
  std::multimap<int, std::size_t> by_end;
  for (const auto& request : runner_.scenario().requests) {
    by_end.emplace(run.transactions[request.back()].ended, session_of_request(runner_.scenario(), request));
  }

  std::vector<std::size_t> sessions;
  for (const auto& [end, session] : by_end) sessions.push_back(session);
  return sessions;
}

void RaceAborts::run_serially(const std::vector<std::size_t>& sessions) {
  if (!tried_.insert(sessions).second) return;

  const Scenario& scenario = runner_.scenario();
  std::vector<std::vector<Order>> requests(scenario.sessions.size());  // The steps of each session's, last first.
  for (auto request = scenario.requests.rbegin(); request != scenario.requests.rend(); ++request) {
    Order& steps = requests[session_of_request(scenario, *request)].emplace_back();
    for (const std::size_t transaction : *request) {
      const std::vector<std::size_t>& own = scenario.transactions[transaction].steps;
      steps.insert(steps.end(), own.begin(), own.end());
    }
  }

  RunDirections directions{plain_strategy(Level::read_committed), {}};
  directions.serial = true;
  for (const std::size_t session : sessions) {
    directions.order.insert(directions.order.end(), requests[session].back().begin(), requests[session].back().end());
    requests[session].pop_back();
  }

  const History history = runner_.run(directions);
  if (history.stuck_step && history.steps[*history.stuck_step].missed_effect) return;
  for (const auto& [step, error] : failures_in(scenario, history)) serial_failures_.emplace(step, identity_of(*error));
}

}  // namespace isoprobe
