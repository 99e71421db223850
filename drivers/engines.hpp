#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/version.hpp"

namespace isoprobe {

/// A name that files can give in `engines`, and the family whose SQL such a server speaks.
struct EngineName {
  std::string_view name;
  std::string_view family;
};

inline constexpr std::array<EngineName, 4> engine_names{
    {{"postgres", "postgres"}, {"mysql", "mysql"}, {"mariadb", "mysql"}, {"mariadb-snapshot", "mysql"}}};

/// Expected outcomes, version ranges and results that name no engine are this one's. Only it has `fix`.
inline constexpr const char* default_engine = "postgres";
inline constexpr const char* default_product = "PostgreSQL";

/// Empty for an unknown name.
[[nodiscard]] constexpr std::string_view family_of(std::string_view engine) {
  for (const EngineName& known : engine_names) {
    if (known.name == engine) return known.family;
  }
  return {};
}

/// What a running server is.
struct ServerIdentity {
  std::string product;  ///< As reports give it.
  std::string label;    ///< Its version, likewise.
  Version version;
  std::vector<std::string> engines;  ///< The names that it answers to, the narrowest first.

  [[nodiscard]] bool is(const std::string& engine) const {
    return std::find(engines.begin(), engines.end(), engine) != engines.end();
  }
};

}  // namespace isoprobe
