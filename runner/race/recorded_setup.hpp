#pragma once

#include <string>

#include "drivers/dialect.hpp"
#include "drivers/proxy.hpp"

namespace isoprobe {

/// Runs a command, such as a tool for migrations, with its statements let straight through the proxy's `port`.
/// Returns those that it committed as a script, which can be run again without the tool. Throws RunFault.
[[nodiscard]] std::string record_setup(const std::string& command, Proxy& proxy, std::size_t port,
                                       const Dialect& dialect);

}  // namespace isoprobe
