#pragma once

#include "drivers/dialect.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {

/// The statements of a setup file, without the sections that a migration tool runs only to undo it or to check it.
/// Throws InputError, also for a mark that looks like the start of such a section and is of no tool that we know.
[[nodiscard]] Script read_forward_script(const Source& file, const Dialect& dialect);

}  // namespace isoprobe
