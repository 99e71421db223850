#include "drivers/version.hpp"

#include <algorithm>
#include <charconv>

namespace isoprobe {
namespace {

/// A version as written, where "15" stands for all of 15.x.
struct Written {
  Version first;
  Version past;
};

bool eat(std::string_view& text, std::string_view prefix) {
  text.remove_prefix(std::min(text.find_first_not_of(" ,"), text.size()));
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::optional<int> eat_number(std::string_view& text) {
  unsigned short number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc()) return std::nullopt;
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return number;
}

std::optional<Written> eat_version(std::string_view& text) {
  eat(text, "");
  const auto major = eat_number(text);
  if (!major) return std::nullopt;
  if (!text.starts_with('.') || text.starts_with("..")) return Written{{*major, 0}, {*major + 1, 0}};
  text.remove_prefix(1);
  const auto minor = eat_number(text);
  if (!minor) return std::nullopt;
  return Written{{*major, *minor}, {*major, *minor + 1}};
}

}  // namespace

std::string Version::text() const { return std::to_string(major) + "." + std::to_string(minor); }

std::optional<VersionRange> VersionRange::parse(std::string_view text) {
  VersionRange range{{}, std::nullopt, std::string(text)};
  do {
    std::string_view sign;
    for (const std::string_view candidate : {">=", "<=", "==", "..", ">", "<", "=", "-"}) {
      if (sign.empty() && eat(text, candidate)) sign = candidate;
    }
    const auto version = eat_version(text);
    if (!version) return std::nullopt;
    if (sign.empty()) eat(text, "+");
    if (sign.empty() || sign == ">=" || sign[0] == '=') range.from = version->first;
    if (sign == ">") range.from = version->past;
    if (sign == "<") range.before = version->first;
    if (sign == "<=" || sign == ".." || sign == "-" || sign.starts_with('=')) range.before = version->past;
    eat(text, "");
  } while (!text.empty());
  if (range.before && *range.before <= range.from) return std::nullopt;
  return range;
}

}  // namespace isoprobe
