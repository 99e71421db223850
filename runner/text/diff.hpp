#pragma once

#include <string>
#include <string_view>

namespace isoprobe {

/// How `after` differs from `before`, in the unified format that `patch` reads. Both are of the file `name`.
[[nodiscard]] std::string unified_diff(std::string_view name, std::string_view before, std::string_view after);

}  // namespace isoprobe
