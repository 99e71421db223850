#pragma once

#include <optional>
#include <string>

#include "runner/model/result.hpp"

/// How much a result lets a report claim. Every format asks here, so that none says more than is known.
namespace isoprobe {

[[nodiscard]] inline bool is_control(const Result& result) { return result.strategy == control_strategy; }

[[nodiscard]] inline bool was_judged(const Result& result) {
  return result.verdict == Verdict::prevented || result.verdict == Verdict::occurred;
}

/// Result::safe of an exploration. It is never true for one from a release that interrupted no step.
[[nodiscard]] std::optional<bool> safety_of(const Result& result);

/// Whether a search found no anomaly, and that proves nothing: `stress`, or an exploration that is not safe.
[[nodiscard]] bool is_unproven(const Result& result);

/// Result::reason, which for an unproven exploration is never empty.
[[nodiscard]] std::string reason_of(const Result& result);

/// The verdict's name, but "not proven" or "not seen" where "prevented" would say too much.
[[nodiscard]] std::string verdict_words(const Result& result);

/// What every format says of rounds of `stress`.
inline constexpr const char* stress_caveat =
    "Rounds with no anomaly prove nothing: a rare race may not have struck. isoprobe explore tries every order, and "
    "can prove that there is none.";

}  // namespace isoprobe
