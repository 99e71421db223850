#pragma once

#include <set>
#include <string>

#include "drivers/traits.hpp"

namespace isoprobe::mysql {

/// See Dialect::traits.
[[nodiscard]] Traits traits_of(const std::set<std::string>& words);

}  // namespace isoprobe::mysql
