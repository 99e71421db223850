#pragma once

#include <memory>

#include "drivers/postgres/workspace/connected_scratch.hpp"
#include "drivers/postgres/workspace/pauses/interrupter.hpp"
#include "drivers/proxy.hpp"

namespace isoprobe::postgres {

/// Throws NotApplicable if the server gives us no scratch database, or does not say who waits for whom.
[[nodiscard]] std::unique_ptr<Proxy> open_proxy(ConnectedScratch& space, PostgresInterrupter& interrupter,
                                                Reactor& reactor);

}  // namespace isoprobe::postgres
