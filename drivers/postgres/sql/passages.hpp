#pragma once

#include <string_view>
#include <vector>

#include "drivers/dialect.hpp"

namespace isoprobe::postgres {

/// The comments and quoted text of `sql`. The dollar-quoted body of a DO block counts as code.
[[nodiscard]] std::vector<Passage> passages_of(std::string_view sql);

}  // namespace isoprobe::postgres
