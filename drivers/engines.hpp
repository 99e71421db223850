#pragma once

#include <algorithm>
#include <array>
#include <compare>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace isoprobe {

/// A server's version, such as 15.3.
struct Version {
  int major = 0;
  int minor = 0;

  auto operator<=>(const Version&) const = default;
  [[nodiscard]] std::string text() const;
};

/// A stretch of versions, written ">=12", "12+", ">=15 <15.3", "12..14" or "=17".
struct VersionRange {
  Version from;                   ///< The first that is in the range.
  std::optional<Version> before;  ///< The first that is past it, if it has an end.
  std::string text;               ///< As written.

  bool operator==(const VersionRange&) const = default;

  /// A bare "15" means 15 and later. Nothing if `text` is no range or an empty one.
  [[nodiscard]] static std::optional<VersionRange> parse(std::string_view text);
  [[nodiscard]] bool contains(Version version) const { return version >= from && (!before || version < *before); }
};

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
