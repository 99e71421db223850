#pragma once

#include <string>
#include <vector>

#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/postgres/connection/session_pool.hpp"

namespace isoprobe::postgres {

/// The statements that empty the scratch space, going by what it holds now. Unqualified names go to `schema`.
/// Each is to be a transaction of its own.
[[nodiscard]] std::vector<std::string> wipe_statements(SessionPool& pool, const ServerFacts& facts,
                                                       const std::string& schema, bool with_roles);

}  // namespace isoprobe::postgres
