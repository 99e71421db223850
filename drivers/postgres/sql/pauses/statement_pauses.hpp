#pragma once

#include <optional>
#include <set>
#include <string>

#include "drivers/postgres/sql/pauses/body_pauses.hpp"

namespace isoprobe::postgres {

/// A statement with the pauses that only its own text can hold.
struct PausedStatement : PausedText {
  std::optional<std::string> block;  ///< The body with its pauses, if the statement is a DO block in PL/pgSQL.
  bool pauses_routine = false;       ///< It creates a routine for its own session, and that gets pauses.
};

[[nodiscard]] PausedStatement pause_statement(const std::string& sql, const PauseContext& context);

/// Whether the statement's own words say that it acts differently, or not at all, after a BEGIN.
[[nodiscard]] bool runs_only_alone(const Tokens& statement, int server_major);

/// Whether it is like CREATE INDEX CONCURRENTLY, which other sessions see in several stages.
[[nodiscard]] bool runs_in_stages(const Tokens& statement);

/// A phrase for each table or routine that `sql` creates for all sessions, since those get no pauses.
[[nodiscard]] std::set<std::string> unpaused_creations(const std::string& sql);

}  // namespace isoprobe::postgres
