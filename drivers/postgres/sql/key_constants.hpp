#pragma once

#include <string>

#include "drivers/catalog.hpp"

namespace isoprobe::postgres {

/// See Dialect::surely_differ. It knows integers, uuids, and text in the default collation.
[[nodiscard]] bool surely_differ(const TableColumn& column, const std::string& a, const std::string& b);

}  // namespace isoprobe::postgres
