#pragma once

#include <string>

#include "drivers/postgres/sql/pauses/body_pauses.hpp"

namespace isoprobe::postgres {

/// A PL/pgSQL body with a pause before each statement that can touch the database. Every line keeps its number.
[[nodiscard]] PausedText pause_plpgsql_body(const std::string& body, const std::string& name,
                                            const PauseContext& context);

/// A DO statement that has the server check the syntax of a PL/pgSQL body, and runs none of it.
[[nodiscard]] std::string plpgsql_syntax_check(const std::string& body);

}  // namespace isoprobe::postgres
