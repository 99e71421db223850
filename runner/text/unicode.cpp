#include "runner/text/unicode.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "runner/text/encoding.hpp"

namespace isoprobe {
namespace {

constexpr std::string_view white_space = " \t\r\n\f";

/// A continuation byte of UTF-8 is 10xxxxxx.
constexpr unsigned continuation_tag = 0x80;
constexpr unsigned continuation_mask = 0x3F;
constexpr unsigned continuation_bits = 6;

bool within(char32_t c, char32_t first, char32_t last) { return c >= first && c <= last; }

/// Whether `c` could move the cursor or reorder the text, or is no character at all.
bool is_control(char32_t c) {
  return c < 0x20 || within(c, 0x7F, 0x9F)  // C0, delete and C1
         || within(c, 0x2028, 0x202E)       // line separators and direction overrides
         || within(c, 0x2066, 0x2069)       // direction isolates
         || within(c, 0xFFFE, 0xFFFF);      // noncharacters
}

bool is_zero_width(char32_t c) {
  return within(c, 0x300, 0x36F)        // combining accents
         || within(c, 0x200B, 0x200F)   // zero-width spaces, joiners and direction marks
         || within(c, 0xFE00, 0xFE0F);  // variation selectors
}

bool is_double_width(char32_t c) {
  return within(c, 0x1100, 0x115F)        // Hangul letters
         || within(c, 0x2E80, 0xA4CF)     // CJK, kana and Yi
         || within(c, 0xAC00, 0xD7A3)     // Hangul syllables
         || within(c, 0xF900, 0xFAFF)     // CJK compatibility ideographs
         || within(c, 0xFF00, 0xFF60)     // full-width forms
         || within(c, 0x1F300, 0x1FAFF)   // emoji
         || within(c, 0x20000, 0x3FFFD);  // rare CJK ideographs
}

/// wcwidth would need a UTF-8 locale, which a CI machine may not have.
std::size_t columns_of(char32_t c) {
  if (is_zero_width(c)) return 0;
  return is_double_width(c) ? 2 : 1;
}

/// How many continuation bytes follow this first byte of a character beyond ASCII.
std::size_t continuations_after(unsigned char lead) {
  if (lead >= 0xF0) return 3;
  return lead >= 0xE0 ? 2 : 1;
}

/// How many continuation bytes the shortest form of `character` has.
unsigned continuations_for(char32_t character) {
  if (character < 0x80) return 0;
  if (character < 0x800) return 1;
  return character < 0x10000 ? 2 : 3;
}

/// "\x1b" or "\u202e".
std::string escape_for(unsigned code) {
  return code < 0x100 ? fmt::format("\\x{:02x}", code) : fmt::format("\\u{:04x}", code);
}

/// The bytes of `line` that fit into `width` columns. One character always does, so that wrapping ends.
std::size_t bytes_that_fit(std::string_view line, std::size_t width) {
  std::size_t fitting = 0;
  std::size_t columns = 0;
  for (std::size_t at = 0; at < line.size();) {
    columns += columns_of(next_character(line, at).value_or(U'?'));
    if (columns > width && fitting > 0) break;
    fitting = at;
  }
  return fitting;
}

/// Appends the pieces of `line` to `lines`. An empty line is one piece.
void wrap_line(std::string_view line, std::size_t width, std::vector<std::string>& lines) {
  do {
    std::size_t end = bytes_that_fit(line, width);
    if (end < line.size()) {
      // A break in the first quarter would leave the line almost empty.
      const std::size_t space = line.rfind(' ', end);
      if (space != std::string_view::npos && space > end / 4) end = space;
    }

    lines.emplace_back(line.substr(0, end));
    line.remove_prefix(std::min(line.find_first_not_of(' ', end), line.size()));
  } while (!line.empty());
}

}  // namespace

std::optional<char32_t> next_character(std::string_view text, std::size_t& at) {
  const auto lead = static_cast<unsigned char>(text[at++]);
  const bool is_ascii = lead < 0x80;
  if (is_ascii) return lead;

  const bool is_valid_lead = lead >= 0xC2 && lead <= 0xF4;
  const std::size_t more = continuations_after(lead);
  if (!is_valid_lead || at + more > text.size()) return std::nullopt;

  char32_t character = lead & (continuation_mask >> more);
  for (const char byte : text.substr(at, more)) {
    if (!is_continuation_byte(byte)) return std::nullopt;
    character = (character << continuation_bits) | (static_cast<unsigned char>(byte) & continuation_mask);
  }

  const bool is_overlong = continuations_for(character) < more;
  const bool is_surrogate = is_high_surrogate(character) || is_low_surrogate(character);
  if (is_overlong || is_surrogate || character > last_code_point) return std::nullopt;

  at += more;
  return character;
}

void append_character(std::string& text, char32_t character) {
  constexpr std::array<unsigned, 4> lead_tags{0, 0xC0, 0xE0, 0xF0};
  const unsigned more = continuations_for(character);

  text += static_cast<char>(lead_tags.at(more) | (character >> (continuation_bits * more)));
  for (unsigned left = more; left > 0; --left) {
    const char32_t bits = (character >> (continuation_bits * (left - 1))) & continuation_mask;
    text += static_cast<char>(continuation_tag | bits);
  }
}

std::string printable(std::string_view text, bool keep_newlines) {
  std::string safe;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t start = at;
    const auto character = next_character(text, at);

    if (!character) {
      safe += escape_for(static_cast<unsigned char>(text[start]));
    } else if (*character == U'\n') {
      safe += keep_newlines ? "\n" : "\\n";
    } else if (*character == U'\t') {
      safe += ' ';
    } else if (is_control(*character)) {
      safe += escape_for(*character);
    } else {
      safe += text.substr(start, at - start);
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
  const std::string safe = printable(text, /*keep_newlines=*/true);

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
  for (char& c : lowered) {
    const bool is_upper = c >= 'A' && c <= 'Z';
    c = is_upper ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return lowered;
}

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(white_space), text.size()));
  return text.substr(0, text.find_last_not_of(white_space) + 1);
}

std::string squeeze(std::string_view text) {
  std::string line;
  for (const char c : trim(text)) {
    const bool is_white = white_space.find(c) != std::string_view::npos;
    if (!is_white) {
      line += c;
    } else if (line.back() != ' ') {
      line += ' ';
    }
  }
  return line;
}

}  // namespace isoprobe
