#pragma once

#include <functional>
#include <string>

#include "runner/model/result.hpp"

namespace isoprobe {

/// Passes each text of the report through `mask`, but for the names by which its parts, or source files, are found.
void mask_texts(Report& report, const std::function<std::string(const std::string&)>& mask);

}  // namespace isoprobe
