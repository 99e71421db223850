#pragma once

#include <optional>
#include <string>

#include "drivers/postgres/sql/parse/parse_tree.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {

/// An expression of constants as SQL; nothing if its value could depend on anything else.
/// `tokens` are those of the statement that `expression` was parsed from.
[[nodiscard]] std::optional<std::string> constant_sql(const Json& expression, const Tokens& tokens);

}  // namespace isoprobe::postgres
