#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// Reads what render_json wrote. Throws InputError that begins with `name`.
[[nodiscard]] Report read_report(const std::string& name, const std::string& text);

/// The races that a scan is to accept, a line each.
[[nodiscard]] std::string baseline_json(const std::vector<RoutePair>& pairs);

/// Reads that, or the findings in the JSON of a scan. Throws InputError that begins with `name`.
[[nodiscard]] std::vector<RoutePair> read_baseline(const std::string& name, const std::string& text);

}  // namespace isoprobe
