#pragma once

#include <string>
#include <vector>

#include "drivers/causes.hpp"
#include "runner/model/result.hpp"

namespace isoprobe {

/// What --require-safe and --fail-on-abort demand of the results. The exit code and JUnit both go by it.
struct Gates {
  bool require_safe = false;
  std::vector<CausePattern> fail_on_abort;
  /// The command had several strategies, even if a shard of it holds only the control.
  bool several_strategies = false;

  [[nodiscard]] bool fails_on(const std::string& cause) const;
};

/// Why a result does not pass a gate.
struct Objection {
  const Result* result = nullptr;
  bool unproven = false;  ///< It is not known to be bad, only not known to be good.
  std::string flag;
  std::string message;  ///< Raw text that does not name the result.
};

/// They point into `results`. The control is passed over unless it is its scenario's only strategy, and so is a result
/// that is not applicable unless all of its scenario's are.
[[nodiscard]] std::vector<Objection> objections_to(const std::vector<Result>& results, const Gates& gates);

}  // namespace isoprobe
