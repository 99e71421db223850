#pragma once

#include "drivers/postgres/workspace/catalog/effects.hpp"
#include "drivers/postgres/workspace/catalog/schema.hpp"

namespace isoprobe::postgres {

/// The part of a schema that a scenario's runs must attend to.
struct Scope {
  Schema changing;  ///< Tracks what a run can change, which is read after it and put back.
  Schema visible;   ///< Tracks what a run can see, which a second setup must give as the first did.
};

/// `schema` cut down to what the steps `reach`. `keys_are_random`: the setup may make up ids.
[[nodiscard]] Scope scope_of(const Schema& schema, const ReachedObjects& reach, bool keys_are_random);

/// Whether it is so small that a run may as well attend to all of it.
[[nodiscard]] bool is_tiny(const Schema& schema);

/// The tables that `schema` does not track, as Setup::untouched has them.
[[nodiscard]] Tables read_untracked(SessionPool& pool, const Schema& schema);

/// `schema`, tracking only the `wanted` tables and those that must be filled together with them.
[[nodiscard]] Schema tracking(Schema schema, const TableNames& wanted);

}  // namespace isoprobe::postgres
