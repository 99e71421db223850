#include "runner/report/disagreements.hpp"

#include <algorithm>
#include <cstddef>
#include <map>
#include <tuple>
#include <utility>

#include "runner/report/findings.hpp"

namespace isoprobe {
namespace {

bool was_judged(const Result& result) {
  return result.verdict == Verdict::prevented || result.verdict == Verdict::occurred;
}

/// The summary, and whatever else makes two results of one cell differ for a user.
std::string outcome_of(const Result& result) {
  if (!was_judged(result) || !result.serializable.has_value()) return summary_of(result);

  // An anomaly is taken to be non-serializable, and its absence to be serializable, unless this says otherwise.
  const bool serializable = *result.serializable;
  const bool surprising = serializable == (result.verdict == Verdict::occurred);
  if (!surprising) return summary_of(result);
  return summary_of(result) + (serializable ? ", serializable" : ", not serializable");
}

void add_outcome(const Result& result, std::vector<Disagreement::Outcome>& outcomes) {
  const std::string summary = outcome_of(result);
  auto same = std::find_if(outcomes.begin(), outcomes.end(), [&](const auto& each) { return each.summary == summary; });
  if (same == outcomes.end()) same = outcomes.insert(same, {summary, {}});
  same->places.push_back(result.server);
}

/// One cell in two runs. A result is null if that run did not have the cell.
struct BeforeAndAfter {
  std::string title;
  std::string strategy;
  const Result* before = nullptr;
  const Result* after = nullptr;
};

/// In the order of first appearance. With several servers in a run, the first is held to the first, and so on.
std::vector<BeforeAndAfter> pair_up(const std::vector<Result>& before, const std::vector<Result>& after) {
  std::vector<BeforeAndAfter> pairs;
  std::map<std::tuple<std::ptrdiff_t, std::string, std::string>, std::size_t> positions;
  const auto pair_for = [&](const Result& result, const std::vector<std::string>& servers) -> BeforeAndAfter& {
    const std::ptrdiff_t server_number = std::find(servers.begin(), servers.end(), result.server) - servers.begin();
    const auto [entry, is_new] = positions.try_emplace({server_number, result.title(), result.strategy}, pairs.size());
    if (is_new) pairs.push_back({result.title(), result.strategy});
    return pairs[entry->second];
  };

  const std::vector<std::string> servers_before = servers_of(before);
  for (const Result& result : before) pair_for(result, servers_before).before = &result;

  const std::vector<std::string> servers_after = servers_of(after);
  for (const Result& result : after) pair_for(result, servers_after).after = &result;
  return pairs;
}

Disagreement::Outcome outcome_in_run(const Result* result, const std::string& run_name) {
  if (result == nullptr) return {"not run", {run_name}};
  return {outcome_of(*result), {run_name + ", " + result->server}};
}

}  // namespace

std::vector<Disagreement> server_differences(const std::vector<Result>& results) {
  std::vector<Disagreement> cells;
  std::map<std::pair<std::string, std::string>, std::size_t> positions;
  for (const Result& result : results) {
    if (!was_judged(result)) continue;

    // An exploration is held only to other explorations, never to a single run.
    const std::string column = result.strategy + (result.orders ? " explored" : "");
    const auto [entry, is_new] = positions.try_emplace({result.title(), column}, cells.size());
    if (is_new) cells.push_back({result.title(), result.strategy, {}});
    add_outcome(result, cells[entry->second].outcomes);
  }

  std::erase_if(cells, [](const Disagreement& cell) { return cell.outcomes.size() < 2; });
  return cells;
}

std::vector<Disagreement> run_differences(const std::vector<Result>& before, const std::vector<Result>& after) {
  std::vector<Disagreement> changed;
  for (const BeforeAndAfter& cell : pair_up(before, after)) {
    const Disagreement::Outcome was = outcome_in_run(cell.before, "before");
    const Disagreement::Outcome is = outcome_in_run(cell.after, "after");
    if (was.summary != is.summary) changed.push_back({cell.title, cell.strategy, {was, is}});
  }
  return changed;
}

}  // namespace isoprobe
