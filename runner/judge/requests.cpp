#include "runner/judge/requests.hpp"

#include <algorithm>

namespace isoprobe {
namespace {

/// Each more doubles the number of searches.
constexpr std::size_t most_optional_requests = 4;

/// The requests of a run, each with just the transactions that a replay needs.
struct RunRequests {
  SerialUnits kept;
  SerialUnits left_out;
};

RunRequests requests_of(const Scenario& scenario, const History& run, const std::set<std::size_t>& writers) {
  RunRequests requests;
  for (const std::vector<std::size_t>& request : scenario.requests) {
    SerialOrder unit;
    for (const std::size_t transaction : request) {
      const bool is_replayed =
          run.transactions[transaction].is_judged() || leaves_session_state(scenario, run, transaction);
      if (is_replayed) unit.push_back(transaction);
    }
    if (unit.empty()) continue;

    const bool changed_rows =
        std::any_of(unit.begin(), unit.end(), [&](std::size_t transaction) { return writers.contains(transaction); });
    const bool is_plain_transaction = request.size() == 1;
    (changed_rows || is_plain_transaction ? requests.kept : requests.left_out).push_back(std::move(unit));
  }
  return requests;
}

bool stays_together(const SerialOrder& unit, const SerialOrder& order) {
  return std::search(order.begin(), order.end(), unit.begin(), unit.end()) != order.end();
}

}  // namespace

std::optional<SerialAnswer> judge_requests(const Scenario& scenario, const History& run,
                                           const SerialOrder& transactions, const std::set<std::size_t>& writers,
                                           const SearchUnits& search) {
  const RunRequests requests = requests_of(scenario, run, writers);
  const auto is_whole = [&](const SerialOrder& unit) { return unit.size() == 1 || stays_together(unit, transactions); };
  const bool nothing_is_split = std::all_of(requests.kept.begin(), requests.kept.end(), is_whole);
  if (nothing_is_split) return std::nullopt;

  SerialAnswer answer = search(requests.kept);
  if (answer.serializable == true || !scenario.traits.holds_locks_between_transactions()) return answer;

  // A request that changed no row may still have taken a lock that a later step releases, so try it both ways.
  const std::size_t optional = std::min(requests.left_out.size(), most_optional_requests);
  for (SessionSet chosen = 1; chosen < only(optional); ++chosen) {
    SerialUnits units = requests.kept;
    for (std::size_t i = 0; i < optional; ++i) {
      if (has(chosen, i)) units.push_back(requests.left_out[i]);
    }

    SerialAnswer other = search(units);
    if (other.serializable == true) return other;
  }
  return answer;
}

}  // namespace isoprobe
