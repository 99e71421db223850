#pragma once

#include <set>
#include <string>

#include "drivers/dialect.hpp"
#include "drivers/traits.hpp"

namespace isoprobe::mysql {

/// See Dialect::traits.
[[nodiscard]] Traits traits_of(const std::set<std::string>& words);

/// The SQL that MariaDB and MySQL have in common.
[[nodiscard]] const Dialect& dialect();

}  // namespace isoprobe::mysql
