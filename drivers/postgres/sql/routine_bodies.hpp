#pragma once

#include <set>
#include <string>

#include "drivers/postgres/sql/tokens.hpp"

/// What the text of a routine says that it may do.
namespace isoprobe::postgres {

/// Whether it may change more than rows, or run dynamic SQL. One in a language that we cannot read may.
[[nodiscard]] bool may_run_ddl(const std::string& language, const std::string& body);

/// Whether the functions of this extension are known to run no queries.
[[nodiscard]] bool is_harmless_extension(const std::string& name);

/// The names that stand where the table of an INSERT, UPDATE, DELETE or MERGE does. Some may be no table's.
[[nodiscard]] std::set<std::string> write_targets(const std::string& sql);

}  // namespace isoprobe::postgres
