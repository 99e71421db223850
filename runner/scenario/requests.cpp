#include "runner/scenario/requests.hpp"

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace isoprobe {
namespace {

/// For each transaction, the earliest one of its session that it takes a variable from, or else itself.
std::vector<std::size_t> earliest_sources(const Scenario& scenario) {
  std::vector<std::size_t> sources;
  while (sources.size() < scenario.transactions.size()) sources.push_back(sources.size());

  // By session and variable: the earliest transaction whose value it may still hold.
  std::map<std::pair<std::size_t, std::string>, std::size_t> setters;
  const auto note_uses = [&](const Step& step, const Template& sql) {
    for (const Template::Placeholder& placeholder : sql.placeholders) {
      const auto setter = setters.find({step.session, placeholder.variable});
      if (placeholder.kind != Template::Placeholder::Kind::variable || setter == setters.end()) continue;
      sources[step.transaction] = std::min(sources[step.transaction], setter->second);
    }
  };

  for (const Step& step : scenario.steps) {
    const bool ends_for_another_session = scenario.transactions[step.transaction].session != step.session;
    if (ends_for_another_session) continue;

    note_uses(step, step.sql);
    if (step.condition) note_uses(step, *step.condition);

    // A step with an `if` may leave the variable as it was.
    for (const std::string& variable : step.into) {
      if (!step.condition) setters.erase({step.session, variable});
      setters.try_emplace({step.session, variable}, step.transaction);
    }
    if (step.abort_if) note_uses(step, *step.abort_if);
  }
  return sources;
}

/// Whether the file gives it no `begin`: it is one statement, or one item of several.
bool is_outside_begin(const Scenario& scenario, const Transaction& transaction) {
  return transaction.autocommit || !scenario.steps[transaction.steps.front()].offset_in_item;
}

/// Steps that follow each other outside `begin` are one call, unless the file says that time passes between them.
void mark_calls(Scenario& scenario) {
  std::map<std::size_t, const Transaction*> previous;  // By session.
  for (Transaction& transaction : scenario.transactions) {
    const Transaction* before = std::exchange(previous[transaction.session], &transaction);
    if (before == nullptr) continue;

    const Step& first = scenario.steps[transaction.steps.front()];
    const bool both_outside = is_outside_begin(scenario, *before) && is_outside_begin(scenario, transaction);
    transaction.follows_at_once = first.later ? !*first.later : both_outside && first.after.empty();
  }
}

/// Whether the step's wait is over once the steps that are `done` have run.
bool wait_is_over(const Scenario& scenario, std::size_t step, const std::vector<bool>& done) {
  const Step& waiter = scenario.steps[step];
  bool has_source = waiter.after.empty();
  for (std::size_t other = 0; other < scenario.steps.size() && !waiter.after.empty(); ++other) {
    if (scenario.steps[other].effect != waiter.after) continue;

    const bool is_own = scenario.steps[other].session == waiter.session;
    if (!is_own && !done[scenario.transaction_of(other).steps.back()]) return false;
    has_source = has_source || done[other];
  }
  return has_source;
}

}  // namespace

void group_requests(Scenario& scenario) {
  mark_calls(scenario);

  // Backwards, a link that reaches past a transaction draws it in, with its own links.
  std::vector<std::size_t> firsts = earliest_sources(scenario);
  std::vector<std::size_t> reach(scenario.sessions.size(), firsts.size());
  for (std::size_t count = firsts.size(); count > 0; --count) {
    std::size_t& earliest = reach[scenario.transactions[count - 1].session];
    earliest = std::min(earliest, firsts[count - 1]);
    firsts[count - 1] = earliest;
  }

  std::vector<std::vector<std::size_t>>& requests = scenario.requests;
  std::vector<std::size_t> latest(scenario.sessions.size());
  for (std::size_t transaction = 0; transaction < firsts.size(); ++transaction) {
    std::size_t& request = latest[scenario.transactions[transaction].session];
    const bool begins_request =
        firsts[transaction] == transaction && !scenario.transactions[transaction].follows_at_once;
    if (begins_request) {
      request = requests.size();
      requests.emplace_back();
    }
    requests[request].push_back(transaction);
  }
}

std::optional<std::size_t> endless_wait(const Scenario& scenario) {
  std::vector<bool> done(scenario.steps.size());
  std::optional<std::size_t> waiting;

  for (bool moved = true; moved;) {
    moved = false;
    waiting.reset();
    SessionSet held = 0;
    for (std::size_t step = 0; step < scenario.steps.size(); ++step) {
      const std::size_t session = scenario.steps[step].session;
      if (done[step] || has(held, session)) continue;

      if (wait_is_over(scenario, step, done)) {
        done[step] = true;
        moved = true;
      } else {
        held |= only(session);
        waiting = waiting.value_or(step);
      }
    }
  }
  return waiting;
}

}  // namespace isoprobe
