#include "drivers/pause_point.hpp"

#include <fmt/format.h>

#include <charconv>

namespace isoprobe {
namespace {

constexpr std::string_view first_row_words = "before the first row in ";
constexpr std::string_view written_row_words = "after row ";
constexpr std::string_view locked_row_words = "after locking row ";
constexpr std::string_view again_words = ", time ";

/// Removes `prefix` from the front of `text`, if it is there.
bool take_words(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

/// Removes a number from the front of `text`. Zero if there is none.
std::size_t take_count(std::string_view& text) {
  unsigned count = 0;
  const char* end = std::from_chars(text.data(), text.data() + text.size(), count).ptr;
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return count;
}

/// "1 of 2 in doctor", in which only the first number must be there.
std::optional<PausePoint> parse_row(std::string_view text, PauseSite::Kind kind) {
  const std::size_t row = take_count(text);
  if (take_words(text, " of ")) take_count(text);

  const bool names_table = take_words(text, " in ");
  if (row == 0 || (!names_table && !text.empty())) return std::nullopt;
  if (kind == PauseSite::Kind::after_lock) return PausePoint{{kind, std::string(text)}, row};
  return names_table ? std::optional(PausePoint{{kind, std::string(text)}, row + 1}) : std::nullopt;
}

}  // namespace

std::string PausePoint::text(std::size_t passes) const {
  const std::string total = passes == 0 ? "" : fmt::format(" of {}", passes);
  const std::string table = site.name.empty() ? "" : " in " + site.name;

  if (site.kind == PauseSite::Kind::after_lock) return fmt::format("{}{}{}{}", locked_row_words, pass, total, table);
  if (site.kind != PauseSite::Kind::before_write) {
    return pass == 1 ? site.name : fmt::format("{}{}{}", site.name, again_words, pass);
  }
  if (pass == 1) return fmt::format("{}{}", first_row_words, site.name);
  return fmt::format("{}{}{}{}", written_row_words, pass - 1, total, table);
}

std::optional<PausePoint> PausePoint::parse(std::string_view text) {
  if (take_words(text, first_row_words)) return PausePoint{{PauseSite::Kind::before_write, std::string(text)}, 1};
  if (take_words(text, written_row_words)) return parse_row(text, PauseSite::Kind::before_write);
  if (take_words(text, locked_row_words)) return parse_row(text, PauseSite::Kind::after_lock);

  std::size_t pass = 1;
  if (const std::size_t again = text.rfind(again_words); again != std::string_view::npos) {
    std::string_view number = text.substr(again + again_words.size());
    pass = take_count(number);
    if (pass == 0 || !number.empty()) return std::nullopt;
    text = text.substr(0, again);
  }

  if (text.starts_with("in ")) return PausePoint{{PauseSite::Kind::line, std::string(text)}, pass};
  if (!text.starts_with("before ") && !text.starts_with("after ")) return std::nullopt;
  return PausePoint{{PauseSite::Kind::other, std::string(text)}, pass};
}

}  // namespace isoprobe
