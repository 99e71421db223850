#pragma once

#include <memory>

#include "drivers/mysql/connection/server_facts.hpp"
#include "drivers/workspace.hpp"

namespace isoprobe::mysql {

/// Creates a scratch database. `facts` must outlive it. Throws ServerFault.
[[nodiscard]] std::unique_ptr<Workspace> open_workspace(const ServerFacts& facts);

}  // namespace isoprobe::mysql
