#pragma once

#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/postgres/connection/server_facts.hpp"

namespace isoprobe::postgres {

/// Throws RunFault if the setup or one of the steps would change what is not ours on this server.
void screen(const std::vector<ScriptStatement>& setup, const std::vector<std::string>& steps, const ServerFacts& facts);

}  // namespace isoprobe::postgres
