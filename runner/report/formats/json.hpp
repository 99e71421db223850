#pragma once

#include <string>

#include "runner/model/result.hpp"

namespace isoprobe {

/// Reads what render_json wrote. Throws InputError that begins with `name`.
[[nodiscard]] Report read_report(const std::string& name, const std::string& text);

}  // namespace isoprobe
