#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "drivers/dialect.hpp"
#include "runner/model/scenario.hpp"

/// A placeholder is a ${…} in SQL, whether or not it names a variable.
namespace isoprobe {

/// Each placeholder with its braces, those in comments and quotes too.
[[nodiscard]] std::vector<Span> find_placeholders(const std::string& sql);

/// What stands between a placeholder's braces.
[[nodiscard]] std::string_view placeholder_text(std::string_view sql, Span placeholder);

/// `sql` with a parameter for each placeholder, so that it parses. Padding keeps every offset the same.
[[nodiscard]] std::string with_parameters(std::string sql);

/// `sql` with NULL for each variable, for looking at a statement before any value is known.
[[nodiscard]] std::string with_null_variables(const Template& sql, const Dialect& dialect);

}  // namespace isoprobe
