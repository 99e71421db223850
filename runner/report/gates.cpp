#include "runner/report/gates.hpp"

#include <algorithm>
#include <optional>
#include <set>

#include "runner/report/claims.hpp"
#include "runner/report/race_aborts.hpp"

namespace isoprobe {
namespace {

/// The results that the gates are about.
std::vector<const Result*> gated_results(const std::vector<Result>& results, const Gates& gates) {
  std::set<std::string> with_real_strategy;
  for (const Result& result : results) {
    if (gates.several_strategies || !is_control(result)) with_real_strategy.insert(result.title());
  }

  std::vector<const Result*> gated;
  std::set<std::string> applicable;
  for (const Result& result : results) {
    if (is_control(result) && with_real_strategy.contains(result.title())) continue;

    gated.push_back(&result);
    if (result.verdict != Verdict::not_applicable) applicable.insert(result.title());
  }

  std::erase_if(gated, [&](const Result* result) {
    return result->verdict == Verdict::not_applicable && applicable.contains(result->title());
  });
  return gated;
}

/// For a result that is neither safe nor unsafe.
std::string why_not_proven(const Result& result) {
  if (result.verdict == Verdict::error) return "could not be judged: " + result.reason;
  if (result.verdict == Verdict::not_applicable) return "not applicable, so nothing is proven: " + result.reason;
  if (!result.orders) return "not an exploration; only isoprobe explore can prove a strategy safe";
  return "not proven: " + reason_of(result);
}

void require_safety(const Result& result, std::vector<Objection>& objections) {
  const std::optional<bool> safety = safety_of(result);
  if (safety.value_or(false)) return;

  const bool unproven = !safety.has_value();
  objections.push_back(
      {&result, unproven, "--require-safe", unproven ? why_not_proven(result) : "unsafe: an order has the anomaly"});
}

}  // namespace

bool Gates::fails_on(const std::string& cause) const {
  return std::any_of(fail_on_abort.begin(), fail_on_abort.end(),
                     [&](const CausePattern& pattern) { return pattern.matches(cause); });
}

std::vector<Objection> objections_to(const std::vector<Result>& results, const Gates& gates) {
  std::vector<Objection> objections;
  for (const Result* result : gated_results(results, gates)) {
    if (gates.require_safe) require_safety(*result, objections);

    for (const auto& [cause, runs] : result->race_aborts) {
      if (!gates.fails_on(cause)) continue;
      objections.push_back({result, false, "--fail-on-abort", race_abort_text(*result, cause)});
    }
  }
  return objections;
}

}  // namespace isoprobe
