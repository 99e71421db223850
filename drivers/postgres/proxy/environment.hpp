#pragma once

#include <map>
#include <string>

#include "drivers/postgres/connection/conninfo.hpp"

namespace isoprobe::postgres {

/// See Proxy::environment. `real` is how we reach the server, and `port` and `password` are the proxy's.
[[nodiscard]] std::map<std::string, std::string> program_environment(std::map<std::string, std::string> inherited,
                                                                     const Conninfo& real, unsigned port,
                                                                     const std::string& password);

}  // namespace isoprobe::postgres
