#pragma once

#include <compare>
#include <optional>
#include <string>
#include <string_view>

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

}  // namespace isoprobe
