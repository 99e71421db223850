#pragma once

#include <cstddef>
#include <set>
#include <string>

#include "drivers/engines.hpp"
#include "drivers/interrupt.hpp"
#include "drivers/postgres/connection/admin.hpp"
#include "drivers/postgres/connection/conninfo.hpp"
#include "drivers/server.hpp"

namespace isoprobe::postgres {

/// What we found out about a server and our role there. It does not change after that.
struct ServerFacts {
  Conninfo conninfo;
  ServerOptions options;
  Version version;
  bool throwaway = false;             ///< We started it, and nobody else uses it.
  bool has_cheap_checkpoints = true;  ///< Its fsync is off.
  bool scratch_databases = true;      ///< Otherwise scratch schemas.
  bool reports_waits = true;          ///< We may call pg_blocking_pids.
  bool sets_messages = false;         ///< We may set lc_messages.
  Duration fixed_deadlock_delay{0};   ///< Zero if we may set deadlock_timeout.
  std::size_t prepared_slots = 0;     ///< Its max_prepared_transactions.
  std::size_t workspaces = 1;         ///< How many we run side by side.
  std::set<std::string> schemas;      ///< The user's own, which a scratch schema must leave alone.
};

/// The SET statements that make a connection behave the same whatever the server's and the role's defaults are.
[[nodiscard]] std::string neutral_settings(const ServerFacts& facts);

/// When a waiting session looks for a deadlock.
enum class DeadlockCheck { as_usual, at_once };

/// The SET statement for a session's usual deadlock_timeout, or for the shortest; empty if we may not set it.
[[nodiscard]] std::string deadlock_setting(const ServerFacts& facts, DeadlockCheck when);
/// The same as a query that leaves the session's current role for as long as that takes.
[[nodiscard]] std::string deadlock_setting_as_own_role(const ServerFacts& facts, DeadlockCheck when);

/// Asks the server for the rest of `facts`, whose `conninfo` and `throwaway` are set. `limit` is for each question.
/// Throws ServerFault if the server is too old, or behind a pooler that mixes sessions up.
void survey(ServerFacts& facts, Admin& admin, Duration limit);

}  // namespace isoprobe::postgres
