#pragma once

#include "drivers/dialect.hpp"
#include "runner/race/run/program_run.hpp"

namespace isoprobe {

inline constexpr const char* links_table = "(links)";

/// Adds to the run's final tables one with the link that each new hash of a chain was made from.
///
/// A hash that covers the time is another in each run, like any token, so the tables alone do not show that two rows
/// build on the same one. A column is taken for a chain where a program reads its latest value, and then writes a new
/// hash to it. The value that was read then counts as data.
void add_hash_links(ProgramRun& run, const Catalog& catalog, const Dialect& dialect);

}  // namespace isoprobe
