#include "runner/scenario/requests.hpp"

#include <algorithm>
#include <map>
#include <string>
#include <utility>

namespace isoprobe {
namespace {

/// For each transaction, the earliest one of its session that it takes a variable from, or else itself.
std::vector<std::size_t> earliest_sources(const Scenario& scenario) {
  std::vector<std::size_t> sources;
  while (sources.size() < scenario.transactions.size()) sources.push_back(sources.size());

  // By session and variable: the earliest transaction whose value it may still hold.
  std::map<std::pair<std::size_t, std::string>, std::size_t> setters;
  const auto note_uses = [&](const Step& step, const Template& sql) {
    for (const Template::Hole& hole : sql.holes) {
      const auto setter = setters.find({step.session, hole.variable});
      if (hole.kind != Template::Hole::Kind::variable || setter == setters.end()) continue;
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

}  // namespace

std::vector<std::vector<std::size_t>> requests_of(const Scenario& scenario) {
  // Backwards, a link that reaches past a transaction draws it in, with its own links.
  std::vector<std::size_t> firsts = earliest_sources(scenario);
  std::vector<std::size_t> reach(scenario.sessions.size(), firsts.size());
  for (std::size_t count = firsts.size(); count > 0; --count) {
    std::size_t& earliest = reach[scenario.transactions[count - 1].session];
    earliest = std::min(earliest, firsts[count - 1]);
    firsts[count - 1] = earliest;
  }

  std::vector<std::vector<std::size_t>> requests;
  std::vector<std::size_t> latest(scenario.sessions.size());
  for (std::size_t transaction = 0; transaction < firsts.size(); ++transaction) {
    std::size_t& request = latest[scenario.transactions[transaction].session];
    const bool begins_request = firsts[transaction] == transaction;
    if (begins_request) {
      request = requests.size();
      requests.emplace_back();
    }
    requests[request].push_back(transaction);
  }
  return requests;
}

}  // namespace isoprobe
