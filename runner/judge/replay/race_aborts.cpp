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

/// The errors that undid only a statement. The application must handle them as it must an abort.
std::set<std::string> causes_of_failed_statements(const History& run) {
  std::set<std::string> causes;
  for (const auto& [step, record] : run.step_attempts()) {
    if (record->error && record->failed_alone()) causes.insert(record->error->code);
  }
  return causes;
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
    if (attempt->cause.empty()) continue;
    if (attempt->needs_concurrency() || !occurs_serially(attempt->cause, run)) causes.insert(attempt->cause);
  }
  for (const std::string& cause : causes_of_failed_statements(run)) {
    if (!occurs_serially(cause, run)) causes.insert(cause);
  }
  return causes;
}

bool RaceAborts::occurs_serially(const std::string& cause, const History& run) {
  const auto is_open = [&] {
    return !serial_causes_.contains(cause) && !next_.empty() && tried_.size() < most_serial_orders;
  };

  // Whoever ended last is the likeliest to fail in a serial order too.
  if (is_open()) run_serially(sessions_by_end(run));
  while (is_open()) {
    run_serially(next_);
    if (!std::next_permutation(next_.begin(), next_.end())) next_.clear();
  }
  return serial_causes_.contains(cause);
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
  for (const TransactionRecord& record : history.transactions) serial_causes_.insert(record.cause);
  serial_causes_.merge(causes_of_failed_statements(history));
}

}  // namespace isoprobe
