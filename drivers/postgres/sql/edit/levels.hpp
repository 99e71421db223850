#pragma once

#include <optional>
#include <string>
#include <utility>

#include "drivers/statement.hpp"

namespace isoprobe::postgres {

/// The level that a `begin` or `set` names, and the statement without it: empty if it does nothing else.
/// A statement that names no level comes back as it is.
[[nodiscard]] std::pair<std::optional<Level>, std::string> lift_level(const std::string& sql);

}  // namespace isoprobe::postgres
