#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace isoprobe::postgres {

/// The numbers, for Dialect::lock_reads, of the SELECTs in `sql` that read from something and have no row lock.
[[nodiscard]] std::vector<std::size_t> unlocked_selects(const std::string& sql);

/// `sql` with a locking `clause` on the SELECTs that have these numbers.
[[nodiscard]] std::string lock_selects(const std::string& sql, const std::vector<std::size_t>& numbers,
                                       const std::string& clause);

}  // namespace isoprobe::postgres
