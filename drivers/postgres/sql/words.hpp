#pragma once

#include <set>
#include <string>
#include <string_view>

namespace isoprobe::postgres {

/// Every name and keyword in `sql`, those inside strings too; also "||", and "create role" if it creates one.
[[nodiscard]] std::set<std::string> words_of(std::string_view sql);

}  // namespace isoprobe::postgres
