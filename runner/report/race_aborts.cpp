#include "runner/report/race_aborts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <set>
#include <string_view>

#include "drivers/causes.hpp"
#include "runner/report/claims.hpp"
#include "runner/report/findings.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

std::vector<std::string> causes_of_kind(const Result& result, CauseKind kind) {
  std::vector<std::string> causes;
  for (const auto& [cause, runs] : result.race_aborts) {
    // A deadlock costs a wait even if it is retried. Any other cause of `retry_on` is then like a serialization
    // failure.
    const bool is_provided_for =
        kind_of_cause(cause) == CauseKind::fault && result.retried_aborts.contains(cause) && !is_deadlock(cause);
    if ((is_provided_for && !result.race ? CauseKind::retryable : kind_of_cause(cause)) == kind)
      causes.push_back(cause);
  }
  return causes;
}

/// "40 of 70 orders", where the orders are those of both kinds; or "3 of 300 rounds".
std::string share_of_runs(const Result& result, const std::string& cause) {
  const std::string runs = grouped(result.race_aborts.at(cause));
  if (result.stress) return runs + " of " + counted(result.stress->rounds, "round");

  const std::uint64_t orders =
      result.orders.value_or(OrderCounts()).judged + result.inside.value_or(OrderCounts()).judged;
  return runs + " of " + counted(orders, "order");
}

/// Lower for a weaker strategy. The results cannot tell, since they come in the order that the user asked for.
std::ptrdiff_t strength_of(const Result& result) {
  constexpr std::array<std::string_view, 8> weakest_first{control_strategy,  "read-uncommitted", "read-committed",
                                                          "repeatable-read", "serializable",     "for-share",
                                                          "for-update",      "advisory-lock"};
  return std::find(weakest_first.begin(), weakest_first.end(), result.strategy) - weakest_first.begin();
}

}  // namespace

bool has_race_faults(const Result& result) { return !causes_of_kind(result, CauseKind::fault).empty(); }

std::string safety_proviso(const Result& result) {
  std::vector<std::string> faults = causes_of_kind(result, CauseKind::fault);
  for (std::string& cause : faults) cause = cause_label(cause);
  const std::vector<std::string> retryable = causes_of_kind(result, CauseKind::retryable);

  std::vector<std::string> clauses;
  for (const std::string& cause : result.possible_aborts) {
    if (!result.race_aborts.contains(cause)) faults.push_back("possibly " + cause_label(cause));
  }
  if (!faults.empty()) clauses.push_back(fmt::format("no wrong result, but {}", fmt::join(faults, " and ")));
  if (!retryable.empty()) {
    const char* start = faults.empty() ? "safe if the application retries on" : "the application must retry on";
    clauses.push_back(fmt::format("{} {}", start, fmt::join(retryable, " and ")));
  }
  if (!causes_of_kind(result, CauseKind::gave_up).empty()) {
    clauses.emplace_back("the application itself gives up, by abort_if");
  }
  return fmt::format("{}", fmt::join(clauses, "; "));
}

std::string race_abort_text(const Result& result, const std::string& cause) {
  return cause_label(cause) + " in " + share_of_runs(result, cause);
}

std::vector<std::string> race_abort_lines(const std::vector<const Result*>& results) {
  std::set<std::string> causes;
  for (const Result* result : results) {
    for (const auto& [cause, runs] : result->race_aborts) causes.insert(cause);
  }
  if (causes.empty()) return {};

  std::vector<std::string> lines{"Aborts that no serial order has:"};
  for (const std::string& cause : causes) {
    StrategyGroups by_share;
    for (const Result* result : results) {
      if (result->race_aborts.contains(cause)) by_share.add(share_of_runs(*result, cause), result->strategy);
    }

    std::vector<std::string> shares;
    for (const auto& [share, strategies] : by_share.groups) shares.push_back(share + " under " + strategies);
    lines.push_back(fmt::format("- {}: {}", cause_label(cause), fmt::join(shares, "; ")));
  }
  return lines;
}

std::string ShownAbort::heading(bool name_server) const {
  return fmt::format("The simplest order of {} with {}", label_of(*result, name_server), cause_label(example->cause));
}

std::vector<ShownAbort> abort_examples_of(const std::vector<const Result*>& results, bool verbose) {
  // The runs of programs are long.
  if (!verbose && !results.empty() && results.front()->race) return {};
  std::vector<const Result*> weakest_first = results;
  std::stable_sort(weakest_first.begin(), weakest_first.end(),
                   [](const Result* a, const Result* b) { return strength_of(*a) < strength_of(*b); });
  const bool show_all = verbose || results.size() == 1;

  std::vector<ShownAbort> shown;
  std::set<std::string> shown_causes;
  for (const Result* result : weakest_first) {
    for (const AbortExample& example : result->race_abort_examples) {
      const bool is_routine = is_control(*result) || kind_of_cause(example.cause) == CauseKind::retryable;
      if (!show_all && (is_routine || shown_causes.contains(example.cause))) continue;

      shown.push_back({result, &example});
      shown_causes.insert(example.cause);
    }
  }
  return shown;
}

}  // namespace isoprobe
