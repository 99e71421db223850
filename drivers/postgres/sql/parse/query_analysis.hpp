#pragma once

#include <string>

#include "drivers/postgres/sql/parse/parse_tree.hpp"
#include "drivers/postgres/sql/parse/tokens.hpp"
#include "drivers/statement.hpp"

namespace isoprobe::postgres {

/// Notes in `info` the tables, locks, sorting and functions of a SELECT, INSERT, UPDATE, DELETE or MERGE.
/// `type` is the name of its node, such as "SelectStmt". A SELECT with a write in its WITH clause becomes a write.
void analyse_query(const std::string& type, const Json& query, const Tokens& tokens, StatementInfo& info);

}  // namespace isoprobe::postgres
