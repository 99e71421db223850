#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// A report with the name of its file, for messages.
struct NamedReport {
  std::string name;
  Report report;
};

/// One report of them all, with the shards of each run put together. Throws InputError that names any shard that is
/// missing or doubled.
[[nodiscard]] Report merge_reports(std::vector<NamedReport> reports);

/// Adds `more` to `results`. A server that has the same cells there already is told apart as "15.18 #2".
void append_results(std::vector<Result>& results, const std::vector<Result>& more);

}  // namespace isoprobe
