#pragma once

#include <string>

#include "drivers/mysql/sql/tokens.hpp"
#include "drivers/statement.hpp"

namespace isoprobe::mysql {

/// Goes by tokens, for there is no parser of this family to link to. It finds no syntax error past the first word.
[[nodiscard]] StatementInfo analyse(const std::string& sql);

[[nodiscard]] StatementKind kind_of(const Code& code);

/// Whether the server commits an open transaction before it runs the statement, even if that then fails.
[[nodiscard]] bool commits_implicitly(const Code& code);

}  // namespace isoprobe::mysql
