#pragma once

#include "drivers/mysql/connection/connection.hpp"
#include "drivers/setup.hpp"

namespace isoprobe::mysql {

/// Throws RunFault for a statement that would reach outside the scratch database. It catches accidents, and is no
/// sandbox: it does not look into strings that are run as SQL.
void screen(const Fixture& fixture, Connection& connection);

}  // namespace isoprobe::mysql
