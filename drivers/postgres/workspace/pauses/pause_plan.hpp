#pragma once

#include <string>
#include <vector>

#include "drivers/postgres/sql/effects/routines.hpp"
#include "drivers/postgres/sql/pauses/body_pauses.hpp"
#include "drivers/postgres/workspace/connected_scratch.hpp"

namespace isoprobe::postgres {

/// How to put pauses into what one setup has created, and what stays without them.
struct PausePlan {
  PauseContext context;
  std::string install_sql;  ///< The server has accepted it.
  std::vector<Reachable> objects;
  /// A routine without pauses may roll back what it calls, and with that the counts of passes, and not say so.
  bool hides_rollbacks = false;
};

/// Reads the catalog, which must have no pauses yet, and tries the plan out. It leaves the space as it was.
[[nodiscard]] PausePlan plan_pauses(ConnectedScratch& space);

}  // namespace isoprobe::postgres
