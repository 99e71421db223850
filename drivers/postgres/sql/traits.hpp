#pragma once

#include <set>
#include <string>

#include "drivers/traits.hpp"

namespace isoprobe::postgres {

/// Guesses what some SQL depends on from its words, as `words_of` gives them.
[[nodiscard]] Traits traits_of(const std::set<std::string>& words);

}  // namespace isoprobe::postgres
