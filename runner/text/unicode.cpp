#include "runner/text/unicode.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace isoprobe {
namespace {

constexpr std::string_view white_space = " \t\r\n\f";

bool within(char32_t c, char32_t first, char32_t last) { return c >= first && c <= last; }

bool is_control(char32_t c) {
  return c < 0x20 || within(c, 0x7F, 0x9F) || within(c, 0x2028, 0x202E) || within(c, 0x2066, 0x2069) ||
         within(c, 0xFFFE, 0xFFFF);
}

/// wcwidth would need a UTF-8 locale, which a CI machine may not have.
std::size_t columns_of(char32_t c) {
  if (within(c, 0x300, 0x36F) || within(c, 0x200B, 0x200F) || within(c, 0xFE00, 0xFE0F)) return 0;
  const bool wide = within(c, 0x1100, 0x115F) || within(c, 0x2E80, 0xA4CF) || within(c, 0xAC00, 0xD7A3) ||
                    within(c, 0xF900, 0xFAFF) || within(c, 0xFF00, 0xFF60) || within(c, 0x1F300, 0x1FAFF) ||
                    within(c, 0x20000, 0x3FFFD);
  return wide ? 2 : 1;
}

void wrap_line(std::string_view line, std::size_t width, std::vector<std::string>& lines) {
  do {
    std::size_t end = 0;
    for (std::size_t used = 0, at = 0; at < line.size(); end = at) {
      used += columns_of(next_character(line, at).value_or(U'?'));
      if (used > width && end > 0) break;
    }
    const std::size_t space = end == line.size() ? end : line.rfind(' ', end);
    if (space != std::string_view::npos && space > end / 4) end = space;
    lines.emplace_back(line.substr(0, end));
    line.remove_prefix(std::min(line.find_first_not_of(' ', end), line.size()));
  } while (!line.empty());
}

}  // namespace

std::optional<char32_t> next_character(std::string_view text, std::size_t& at) {
  const auto lead = static_cast<unsigned char>(text[at++]);
  if (lead < 0x80) return lead;
  const std::size_t more = lead >= 0xF0 ? 3 : (lead >= 0xE0 ? 2 : 1);
  if (lead < 0xC2 || lead > 0xF4 || at + more > text.size()) return std::nullopt;
  char32_t character = lead & (0x3FU >> more);
  for (std::size_t i = 0; i < more; ++i) {
    const auto byte = static_cast<unsigned char>(text[at + i]);
    if ((byte & 0xC0U) != 0x80U) return std::nullopt;
    character = (character << 6U) | (byte & 0x3FU);
  }
  constexpr std::array<char32_t, 4> least{0, 0x80, 0x800, 0x10000};
  if (character < least.at(more) || character > 0x10FFFF || within(character, 0xD800, 0xDFFF)) return std::nullopt;
  at += more;
  return character;
}

void append_character(std::string& text, char32_t character) {
  const unsigned more = character < 0x80 ? 0 : (character < 0x800 ? 1 : (character < 0x10000 ? 2 : 3));
  constexpr std::array<unsigned, 4> leads{0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(leads.at(more) | (character >> (6 * more)));
  for (unsigned i = more; i-- > 0;) text += static_cast<char>(0x80U | ((character >> (6 * i)) & 0x3FU));
}

std::string printable(std::string_view text, bool keep_newlines) {
  std::string safe;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t start = at;
    const auto character = next_character(text, at);
    if (character == U'\n') {
      safe += keep_newlines ? "\n" : "\\n";
    } else if (character == U'\t') {
      safe += ' ';
    } else if (character && !is_control(*character)) {
      safe += text.substr(start, at - start);
    } else {
      const auto code = static_cast<unsigned>(character.value_or(static_cast<unsigned char>(text[start])));
      safe += code < 0x100 ? fmt::format("\\x{:02x}", code) : fmt::format("\\u{:04x}", code);
    }
  }
  return safe;
}

std::size_t width_of(std::string_view text) {
  std::size_t width = 0;
  for (std::size_t at = 0; at < text.size();) width += columns_of(next_character(text, at).value_or(U'?'));
  return width;
}

std::string padded(std::string_view text, std::size_t width) {
  return std::string(text) + std::string(width - std::min(width, width_of(text)), ' ');
}

std::vector<std::string> wrap(std::string_view text, std::size_t width) {
  const std::string safe = printable(text, true);
  std::vector<std::string> lines;
  for (std::size_t at = 0; at <= safe.size();) {
    const std::size_t end = std::min(safe.find('\n', at), safe.size());
    wrap_line(std::string_view(safe).substr(at, end - at), width, lines);
    at = end + 1;
  }
  return lines;
}

std::string lower(std::string_view text) {
  std::string lowered(text);
  for (char& c : lowered) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lowered;
}

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(white_space), text.size()));
  return text.substr(0, text.find_last_not_of(white_space) + 1);
}

std::string squeeze(std::string_view text) {
  std::string line;
  for (const char c : trim(text)) {
    const bool space = white_space.find(c) != std::string_view::npos;
    if (!space || line.back() != ' ') line += space ? ' ' : c;
  }
  return line;
}

}  // namespace isoprobe
