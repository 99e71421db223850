#include "runner/report/claims.hpp"

namespace isoprobe {

std::optional<bool> safety_of(const Result& result) {
  if (!result.orders || !was_judged(result)) return std::nullopt;
  if (result.verdict == Verdict::occurred) return false;
  return result.inside ? result.safe : std::nullopt;
}

bool is_unproven(const Result& result) {
  if (result.verdict != Verdict::prevented) return false;
  return result.stress || (result.orders && !safety_of(result).value_or(false));
}

std::string reason_of(const Result& result) {
  if (result.incomplete) return "Incomplete: " + result.reason + ".";
  if (!result.orders || !is_unproven(result)) return result.reason;
  if (!result.inside) return "this result is from a release that interrupted no step; explore the scenario again";
  return result.reason.empty() ? "the result gives no reason" : result.reason;
}

std::string verdict_words(const Result& result) {
  if (result.incomplete && result.verdict == Verdict::occurred) return "occurred, incomplete";
  if (!is_unproven(result)) return name_of(result.verdict);
  return result.stress ? "not seen" : "not proven";
}

}  // namespace isoprobe
