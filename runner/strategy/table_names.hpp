#pragma once

#include <string>

#include "drivers/catalog.hpp"
#include "runner/model/scenario.hpp"
#include "runner/strategy/keys.hpp"

namespace isoprobe {

/// The table that a user means by `name`, with or without its schema. Throws RunFault, beginning with `key`.
[[nodiscard]] const Table& table_named(const Catalog& catalog, const std::string& name, const std::string& key);

/// The scenario's `bags`, by the catalog's names. Throws RunFault for a table or column that it does not have.
[[nodiscard]] Bags resolve_bags(const Scenario& scenario, const Catalog& catalog);

}  // namespace isoprobe
