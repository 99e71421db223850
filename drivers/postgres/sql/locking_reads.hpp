#pragma once

#include <initializer_list>
#include <span>
#include <string_view>

#include "drivers/postgres/sql/edits.hpp"
#include "drivers/postgres/sql/pause_protocol.hpp"
#include "drivers/postgres/sql/tokens.hpp"

namespace isoprobe::postgres {

using TokenRange = std::span<const Token>;

/// Whether `token` is one of these keywords or symbols.
[[nodiscard]] bool is_any(const Token& token, std::initializer_list<std::string_view> words);

/// Whether FOR UPDATE, FOR SHARE or one of their weaker forms is among `tokens`.
[[nodiscard]] bool has_locking_clause(TokenRange tokens);

/// Whether a statement is a SELECT, INSERT, UPDATE, DELETE, MERGE or the like, and not a command that holds one.
[[nodiscard]] bool is_plain_query(TokenRange statement);

/// Makes each locking read in a query, a PERFORM or an expression pause before its first row and after each row.
/// False if one has a form that cannot be wrapped.
[[nodiscard]] bool wrap_locking_reads(TokenRange tokens, const PauseCalls& pause, Edits& edits);

}  // namespace isoprobe::postgres
