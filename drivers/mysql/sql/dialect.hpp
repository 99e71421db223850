#pragma once

#include "drivers/dialect.hpp"

namespace isoprobe::mysql {

/// The SQL that MariaDB and MySQL have in common.
[[nodiscard]] const Dialect& dialect();

}  // namespace isoprobe::mysql
