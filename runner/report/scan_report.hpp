#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"
#include "runner/report/findings.hpp"

/// What the report of a scan has besides its races.
namespace isoprobe {

/// Makes one finding of those with the same cause, and puts the worst first. The order depends on no timing or shard.
void group_findings(Report& report);

/// "9 races, 2 of them new, in 57 pairs from 28 requests: 9 raced, 40 safe, 6 bounded, 2 not judged."
[[nodiscard]] std::string scan_tally(const std::vector<Result>& results, const ScanCoverage& scan);

/// The pairs that were not judged or only in part, by their reasons, and the notes.
[[nodiscard]] std::vector<Remark> scan_remarks(const ScanCoverage& scan);

}  // namespace isoprobe
