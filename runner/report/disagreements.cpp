#include "runner/report/disagreements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <tuple>
#include <utility>

#include "drivers/causes.hpp"
#include "runner/report/claims.hpp"
#include "runner/report/findings.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// The summary, without the counts that vary by chance or with the places where a server can be interrupted.
std::string steady_summary(const Result& result) {
  if (result.stress) return verdict_words(result) + " under stress";
  if (!result.orders) return summary_of(result);

  const OrderCounts& orders = *result.orders;
  const bool only_inside = result.verdict == Verdict::occurred && orders.occurred == 0;
  return fmt::format("{} ({} of {}{})", verdict_words(result), grouped(orders.occurred), orders.judged_text(),
                     only_inside ? "; only with a step interrupted" : "");
}

/// An anomaly is taken to be non-serializable, and its absence to be serializable, unless this says otherwise.
const char* serializability_clause(const Result& result) {
  if (result.stress || !was_judged(result) || !result.serializable.has_value()) return "";

  const bool serializable = *result.serializable;
  const bool surprising = serializable == (result.verdict == Verdict::occurred);
  if (!surprising) return "";
  return serializable ? ", serializable" : ", not serializable";
}

/// The summary, and whatever else makes two results of one cell differ for a user.
std::string outcome_of(const Result& result) {
  std::string outcome = steady_summary(result) + serializability_clause(result);
  if (safety_of(result).value_or(false) && !is_control(result)) outcome += ", safe";

  std::vector<std::string> causes;
  for (const auto& [cause, runs] : result.race_aborts) causes.push_back(cause_label(cause));
  if (!causes.empty()) outcome += fmt::format(", with {}", fmt::join(causes, " and "));
  return outcome;
}

void add_outcome(const Result& result, std::vector<Disagreement::Outcome>& outcomes) {
  const std::string summary = outcome_of(result);
  auto same = std::find_if(outcomes.begin(), outcomes.end(), [&](const auto& each) { return each.summary == summary; });
  if (same == outcomes.end()) same = outcomes.insert(same, {summary, {}});
  same->places.push_back(result.server_name());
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
  std::set<std::string> commands = commands_of(before);
  commands.merge(commands_of(after));

  for (const std::vector<Result>* results : {&before, &after}) {
    std::map<std::pair<std::string, std::string>, std::ptrdiff_t> servers_seen;
    for (const Result& result : *results) {
      // One order is held only to one order, and an exploration only to an exploration.
      const std::string title = result.title() + (commands.size() > 1 ? " (" + command_of(result) + ")" : "");
      const std::ptrdiff_t server_number = servers_seen[{title, result.strategy}]++;
      const auto [entry, is_new] = positions.try_emplace({server_number, title, result.strategy}, pairs.size());
      if (is_new) pairs.push_back({title, result.strategy});
      (results == &before ? pairs[entry->second].before : pairs[entry->second].after) = &result;
    }
  }
  return pairs;
}

Disagreement::Outcome outcome_in_run(const Result* result, const std::string& run_name) {
  if (result == nullptr) return {"not run", {run_name}};
  return {outcome_of(*result), {run_name + ", " + result->server_name()}};
}

}  // namespace

std::set<std::string> commands_of(const std::vector<Result>& results) {
  std::set<std::string> commands;
  for (const Result& result : results) {
    if (was_judged(result)) commands.insert(command_of(result));
  }
  return commands;
}

std::vector<Disagreement> server_differences(const std::vector<Result>& results) {
  std::vector<Disagreement> cells;
  std::map<std::pair<std::string, std::string>, std::size_t> positions;
  for (const Result& result : results) {
    if (!was_judged(result)) continue;

    // An exploration is held only to other explorations, and rounds only to rounds.
    const std::string column = result.strategy + " " + command_of(result);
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
