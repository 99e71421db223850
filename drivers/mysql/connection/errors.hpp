#pragma once

#include <string>
#include <string_view>

#include "drivers/reply.hpp"

namespace isoprobe::mysql {

/// Its code is the error's number, for most errors share the SQLSTATE HY000 or 23000.
[[nodiscard]] SqlError error_of(unsigned number, std::string_view sqlstate, const std::string& message);

/// "message (number)"
[[nodiscard]] std::string error_text(const SqlError& error);

}  // namespace isoprobe::mysql
