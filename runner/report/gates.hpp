#pragma once

#include <string>
#include <vector>

#include "drivers/causes.hpp"
#include "runner/model/result.hpp"

namespace isoprobe {

/// What the command line demands of the results, besides what their command does.
struct Gates {
  bool fail_on_anomaly = false;
  bool require_safe = false;
  std::vector<CausePattern> fail_on_abort;
  /// The command had several strategies, even if a shard of it holds only the control.
  bool several_strategies = false;

  [[nodiscard]] bool fails_on(const std::string& cause) const;
};

/// Why a build is to fail. The exit code and JUnit both go by these, and by nothing else in the results.
struct Objection {
  const Result* result = nullptr;    ///< Null if it is about no result.
  bool unproven = false;             ///< It is not known to be bad, only not known to be good.
  std::string flag;                  ///< The one that asks for it; empty if the report says it anyway.
  std::string message;               ///< Raw text that does not name the result.
  const PairReport* pair = nullptr;  ///< The candidate of a scan that it is about, if any.
};

/// They point into `report`. --require-safe and --fail-on-abort pass over the control unless it is its scenario's only
/// strategy, and over a result that is not applicable unless all of its scenario's are.
[[nodiscard]] std::vector<Objection> objections_to(const Report& report, const Gates& gates);

}  // namespace isoprobe
