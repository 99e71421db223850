#pragma once

#include <set>
#include <string>

#include "drivers/postgres/connection/conninfo.hpp"
#include "drivers/server.hpp"

namespace isoprobe::postgres {

/// What we found out about a server and our role there. It does not change after that.
struct ServerFacts {
  Conninfo conninfo;
  ServerOptions options;
  Version version;
  bool throwaway = false;
  bool scratch_databases = true;  ///< Otherwise scratch schemas.
  bool reports_waits = true;
  bool sets_messages = false;
  Duration fixed_deadlock_delay{0};  ///< Zero if we may set deadlock_timeout.
  std::set<std::string> schemas;     ///< The user's own, which a scratch schema must not reach into.
};

/// The SET statements that make a connection behave the same whatever the server's and the role's defaults are.
[[nodiscard]] std::string neutral_settings(const ServerFacts& facts);

/// The SET statement for a session's usual deadlock_timeout, or for the shortest; empty if we may not set it.
[[nodiscard]] std::string deadlock_setting(const ServerFacts& facts, bool at_once);

}  // namespace isoprobe::postgres
