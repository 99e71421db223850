#pragma once

#include <set>
#include <string>
#include <vector>

#include "runner/explore/inside_rules.hpp"
#include "runner/judge/judge.hpp"

namespace isoprobe {

/// What an exploration keeps of one order.
struct Findings {
  OrderCounts counts;
  std::string fault;      ///< Why it could not be run to its end.
  std::string undecided;  ///< Why it has no verdict although it could.
  std::set<std::string> race_aborts;
  std::vector<std::string> doubts;  ///< See Judgement.
  std::vector<std::string> hints;

  std::vector<std::size_t> ran;           ///< The writing steps that were sent,
  std::vector<std::size_t> changed_rows;  ///< and those that may have changed a row.
  bool changed_tables = false;
  bool has_inside = false;  ///< Some step came by a place that is worth an interruption.
};

[[nodiscard]] Findings findings_of(Judge& judge, const Judgement& judgement, const InsideRules& rules);

/// Calls `run`. If that throws a fault which concerns only this order, the order counts as an error.
/// Throws TimeoutFault, NotApplicable, and RunFault if a connection is lost.
[[nodiscard]] Findings findings_or_fault(Judge& judge, const std::function<Findings()>& run);

}  // namespace isoprobe
