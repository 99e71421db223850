#pragma once

#include <string_view>
#include <vector>

#include "drivers/mysql/sql/tokens.hpp"
#include "drivers/statement.hpp"

namespace isoprobe::mysql {

/// The tables that a query names, its target first. Only the plainest forms pin keys or have rows to insert.
[[nodiscard]] std::vector<Access> accesses_of(std::string_view sql, const Code& code);

/// Whether it is a single SELECT with no subquery, no set operation and no WITH.
[[nodiscard]] bool is_one_select(const Code& code);

}  // namespace isoprobe::mysql
