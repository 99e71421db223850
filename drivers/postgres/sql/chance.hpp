#pragma once

#include <string_view>

namespace isoprobe::postgres {

/// Whether `sql`, or a body inside it, calls random() or its like, samples a table, or sorts by a random uuid.
[[nodiscard]] bool leaves_choice_to_chance(std::string_view sql);

}  // namespace isoprobe::postgres
