#pragma once

#include <string>
#include <vector>

#include "drivers/editor.hpp"

namespace isoprobe::postgres {

/// See Editor::filters. It goes by tokens, since the parse tree does not say where a condition ends.
[[nodiscard]] std::vector<RowFilter> row_filters(const std::string& sql);

}  // namespace isoprobe::postgres
