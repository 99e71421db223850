#pragma once

#include "drivers/editor.hpp"

namespace isoprobe::postgres {

/// See Dialect::editor.
[[nodiscard]] const Editor& editor(bool capitals);

}  // namespace isoprobe::postgres
