#pragma once

#include <string>
#include <string_view>

#include "drivers/statement.hpp"

namespace isoprobe::postgres {

/// Whether one statement in `sql`, or in a body that it holds, may take several table locks or advisory locks.
/// It takes them one by one and no pause gets between them, so a deadlock among them would go unseen.
[[nodiscard]] bool may_take_several_locks(std::string_view sql);

/// What libpg_query's parse tree says about one statement.
[[nodiscard]] StatementInfo analyse(const std::string& sql);

}  // namespace isoprobe::postgres
