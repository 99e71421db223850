#pragma once

#include <cstddef>
#include <optional>
#include <string>

// Our parser has PostgreSQL 15's grammar. These rewrite what came later into forms that it knows, with the same tables,
// filters on keys and order. The result is only ever parsed: the server gets the SQL as written.
namespace isoprobe::postgres {

/// `sql`, of the same length, without 1_000 and 0x10, IS JSON, RETURNING WITH, and what 17 added to MERGE.
[[nodiscard]] std::string in_older_syntax(const std::string& sql);

/// The offset just past the bracket that closes the one at `opening`.
[[nodiscard]] std::optional<std::size_t> end_of_brackets(const std::string& sql, std::size_t opening);

}  // namespace isoprobe::postgres
