#pragma once

#include <string>
#include <vector>

#include "drivers/redirection.hpp"

namespace isoprobe::postgres {

/// See Address::redirect. No program is to see `real_password`.
[[nodiscard]] Redirection redirect_variables(const std::vector<Variable>& variables, const std::string& real_password);

}  // namespace isoprobe::postgres
