#pragma once

#include <string_view>

namespace isoprobe::postgres {

/// Whether one statement in `sql`, or in a body that it holds, may take several table locks or advisory locks.
/// It takes them one by one and no pause gets between them, so a deadlock among them would go unseen.
[[nodiscard]] bool may_take_several_locks(std::string_view sql);

}  // namespace isoprobe::postgres
