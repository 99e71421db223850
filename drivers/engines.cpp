#include "drivers/engines.hpp"

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <system_error>

namespace isoprobe {
namespace {

/// A version as written, where "15" stands for all of 15.x.
struct WrittenVersion {
  Version first;
  Version past;  ///< The first version that it no longer stands for.
};

// Each `take` function removes what it reads from the front of `text`.

void skip_separators(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(" ,"), text.size()));
}

/// The comparison before a version; empty if there is none.
std::string_view take_sign(std::string_view& text) {
  skip_separators(text);

  // The longer signs come first, so that ">=" is not read as ">".
  for (const std::string_view sign : {">=", "<=", "==", "..", ">", "<", "=", "-"}) {
    if (!text.starts_with(sign)) continue;
    text.remove_prefix(sign.size());
    return sign;
  }
  return {};
}

std::optional<int> take_number(std::string_view& text) {
  unsigned short number = 0;  // This refuses a minus sign, and leaves an int room to add one.
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc()) return std::nullopt;

  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return number;
}

std::optional<WrittenVersion> take_version(std::string_view& text) {
  skip_separators(text);
  const auto major = take_number(text);
  if (!major) return std::nullopt;

  const bool has_minor = text.starts_with('.') && !text.starts_with("..");
  if (!has_minor) return WrittenVersion{{*major, 0}, {*major + 1, 0}};

  text.remove_prefix(1);
  const auto minor = take_number(text);
  if (!minor) return std::nullopt;
  return WrittenVersion{{*major, *minor}, {*major, *minor + 1}};
}

/// Sets the ends of `range` that one comparison speaks of. "12..14" is two comparisons: "12" and "..14".
void set_bounds(VersionRange& range, std::string_view sign, const WrittenVersion& version) {
  const bool exactly = sign == "=" || sign == "==";
  const bool at_least = sign.empty() || sign == ">=";
  const bool at_most = sign == "<=" || sign == ".." || sign == "-";

  if (at_least || exactly) range.from = version.first;
  if (at_most || exactly) range.before = version.past;
  if (sign == ">") range.from = version.past;
  if (sign == "<") range.before = version.first;
}

}  // namespace

std::string Version::text() const { return std::to_string(major) + "." + std::to_string(minor); }

std::optional<VersionRange> VersionRange::parse(std::string_view text) {
  VersionRange range{{}, std::nullopt, std::string(text)};
  do {
    const std::string_view sign = take_sign(text);
    const auto version = take_version(text);
    if (!version) return std::nullopt;
    set_bounds(range, sign, *version);

    // "12+" says no more than "12".
    skip_separators(text);
    if (sign.empty() && text.starts_with('+')) text.remove_prefix(1);
    skip_separators(text);
  } while (!text.empty());

  const bool is_empty = range.before && *range.before <= range.from;
  if (is_empty) return std::nullopt;
  return range;
}

}  // namespace isoprobe
