#pragma once

#include <string>

#include "drivers/dialect.hpp"
#include "drivers/proxy.hpp"
#include "drivers/system/process.hpp"

namespace isoprobe {

/// Runs a command, such as a tool for migrations, with its statements let straight through the proxy.
/// Returns those that it committed as a script, which can be run again without the tool. Throws RunFault.
[[nodiscard]] std::string record_setup(const Launch& command, Proxy& proxy, const Dialect& dialect,
                                       Duration step_timeout);

}  // namespace isoprobe
