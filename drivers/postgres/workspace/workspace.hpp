#pragma once

#include <memory>

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/admin.hpp"
#include "drivers/postgres/connection/server_facts.hpp"
#include "drivers/workspace.hpp"

namespace isoprobe::postgres {

/// We could create a scratch database, and connect to the user's, but not to the new one.
class ScratchConnectFault : public ServerFault {
 public:
  using ServerFault::ServerFault;
};

/// Creates a scratch database or schema and connects to it. `facts` must outlive it. `admin` is a spare connection, or
/// null.
[[nodiscard]] std::unique_ptr<Workspace> open_workspace(const ServerFacts& facts, std::unique_ptr<Admin> admin);

}  // namespace isoprobe::postgres
