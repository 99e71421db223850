#pragma once

#include "runner/cli/arguments.hpp"
#include "runner/cli/console.hpp"
#include "runner/cli/exit.hpp"
#include "runner/cli/saving.hpp"
#include "runner/model/result.hpp"

namespace isoprobe {

/// Writes every output, and gives the exit code that the results and the writing call for.
[[nodiscard]] Exit publish(const Report& report, const Arguments& arguments, Console& console, const Saved& saved = {});

}  // namespace isoprobe
