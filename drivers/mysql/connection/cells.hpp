#pragma once

#include <string>
#include <string_view>

#include "drivers/reply.hpp"

struct st_mysql_field;

namespace isoprobe::mysql {

/// Its type says only how its values are written as literals.
[[nodiscard]] Column column_of(const st_mysql_field& field);

/// Binary values are given in hexadecimal, so that every report can hold them.
[[nodiscard]] std::string cell_text(std::string_view bytes, unsigned type);

/// SQL for a value of such a column.
[[nodiscard]] std::string literal_of(const Value& value, unsigned type);

}  // namespace isoprobe::mysql
