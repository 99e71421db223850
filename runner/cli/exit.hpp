#pragma once

#include <initializer_list>

namespace isoprobe {

/// The program's exit codes. docs/commands.md says what leads to each.
enum class Exit { ok = 0, differs = 1, bad_input = 2, not_judged = 3 };

/// The code to give when both apply. A run with gaps outranks a difference, since it may hide more of them.
[[nodiscard]] constexpr Exit worse_of(Exit one, Exit other) {
  for (const Exit exit : {Exit::not_judged, Exit::bad_input, Exit::differs}) {
    if (one == exit || other == exit) return exit;
  }
  return Exit::ok;
}

}  // namespace isoprobe
