#pragma once

#include "drivers/interrupt.hpp"
#include "drivers/postgres/connection/admin.hpp"
#include "drivers/postgres/connection/server_facts.hpp"

namespace isoprobe::postgres {

/// Asks the server for the rest of `facts`, whose `conninfo` and `throwaway` are set. `limit` is for each question.
/// Throws ServerFault if the server is too old, or behind a pooler that mixes sessions up.
void survey(ServerFacts& facts, Admin& admin, Duration limit);

}  // namespace isoprobe::postgres
