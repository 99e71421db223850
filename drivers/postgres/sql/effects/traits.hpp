#pragma once

#include <set>
#include <string>
#include <string_view>

#include "drivers/traits.hpp"

namespace isoprobe::postgres {

/// Every name and keyword in `sql`, those inside strings too; also "||", "create role" and "set role" if it does
/// those, and "seconds" for a short unit of time.
[[nodiscard]] std::set<std::string> words_of(std::string_view sql);

/// Guesses what some SQL depends on from its words, as `words_of` gives them.
[[nodiscard]] Traits traits_of(const std::set<std::string>& words);

}  // namespace isoprobe::postgres
