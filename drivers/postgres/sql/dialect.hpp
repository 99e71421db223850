#pragma once

#include "drivers/dialect.hpp"

namespace isoprobe::postgres {

[[nodiscard]] const Dialect& dialect();

[[nodiscard]] const char* level_name(Level level);

/// The numbers, for Dialect::lock_reads, of the SELECTs in `sql` that read from something and have no row lock.
[[nodiscard]] std::vector<std::size_t> unlocked_selects(const std::string& sql);

}  // namespace isoprobe::postgres
