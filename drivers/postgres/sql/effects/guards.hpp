#pragma once

#include <optional>
#include <set>
#include <string>

#include "drivers/postgres/sql/parse/tokens.hpp"

/// Guards against SQL that would, by accident, touch what we did not create. They are no sandbox.
namespace isoprobe::postgres {

/// Whether `sql` may run a CREATE ROLE, USER or GROUP.
[[nodiscard]] bool creates_role(std::string_view sql);

/// The name of the function or procedure, if `sql` creates one.
[[nodiscard]] std::optional<std::string> defined_routine(const std::string& sql);

/// The words of `sql` that would change roles, databases or the server's configuration, if any do.
[[nodiscard]] std::optional<std::string> reaches_outside_database(const std::string& sql);

/// The words of `sql` that would leave a scratch schema for one of `schemas` or for the database at large.
[[nodiscard]] std::optional<std::string> reaches_outside_schema(const std::string& sql,
                                                                const std::set<std::string>& schemas);

}  // namespace isoprobe::postgres
