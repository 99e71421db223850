#include "runner/text/unicode.hpp"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>

namespace isoprobe {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t utf16_unit = 2;
constexpr std::size_t utf32_unit = 4;

/// Neither is valid in UTF-8.
constexpr char32_t lone_surrogate = 0xD800;
constexpr char invalid_byte = '\xFF';

/// Text whose code units have `unit` bytes, as UTF-8.
std::string from_units(std::string_view bytes, std::size_t unit, std::endian order) {
  const auto unit_at = [&](std::size_t at) {
    char32_t value = 0;
    for (std::size_t i = 0; i < unit; ++i) {
      const std::size_t byte = order == std::endian::big ? i : unit - 1 - i;
      value = (value << 8U) | static_cast<unsigned char>(bytes[at + byte]);
    }
    return value;
  };

  std::string text;
  for (std::size_t at = 0; at + unit <= bytes.size(); at += unit) {
    char32_t character = unit_at(at);
    const bool may_be_pair = unit == utf16_unit && at + 2 * unit <= bytes.size();
    if (may_be_pair && is_high_surrogate(character) && is_low_surrogate(unit_at(at + unit))) {
      at += unit;
      character = from_surrogates(character, unit_at(at));
    }
    append_character(text, character > last_code_point ? lone_surrogate : character);
  }

  const bool ends_inside_unit = bytes.size() % unit != 0;
  if (ends_inside_unit) text += invalid_byte;
  return text;
}

constexpr std::string_view white_space = " \t\r\n\f";

utf8proc_int32_t code_of(char32_t c) { return static_cast<utf8proc_int32_t>(c); }

/// Whether `c` could move the cursor or reorder the text, or is no character at all.
bool is_control(char32_t c) {
  const utf8proc_property_t& property = *utf8proc_get_property(code_of(c));
  const auto is_among = [](int value, std::initializer_list<int> values) {
    return std::count(values.begin(), values.end(), value) > 0;
  };
  return c == U'\uFFFE' || c == U'\uFFFF' ||
         is_among(property.category, {UTF8PROC_CATEGORY_CC, UTF8PROC_CATEGORY_ZL, UTF8PROC_CATEGORY_ZP}) ||
         is_among(property.bidi_class, {UTF8PROC_BIDI_CLASS_LRE, UTF8PROC_BIDI_CLASS_LRO, UTF8PROC_BIDI_CLASS_LRI,
                                        UTF8PROC_BIDI_CLASS_RLE, UTF8PROC_BIDI_CLASS_RLO, UTF8PROC_BIDI_CLASS_RLI,
                                        UTF8PROC_BIDI_CLASS_FSI, UTF8PROC_BIDI_CLASS_PDF, UTF8PROC_BIDI_CLASS_PDI});
}

/// wcwidth would need a UTF-8 locale, which a CI machine may not have.
std::size_t columns_of(char32_t c) { return c < 0x80 ? 1 : static_cast<std::size_t>(utf8proc_charwidth(code_of(c))); }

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

std::string to_utf8(std::string_view bytes) {
  // UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return from_units(bytes, utf32_unit, std::endian::little);
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return from_units(bytes, utf32_unit, std::endian::big);

  // Without a mark, a file that starts with an ASCII character still shows its byte order.
  const bool has_unit = bytes.size() >= utf16_unit;
  const bool low_byte_first = has_unit && bytes[0] != 0 && bytes[1] == 0;
  const bool high_byte_first = has_unit && bytes[0] == 0 && bytes[1] != 0;
  if (bytes.starts_with("\xFF\xFE") || low_byte_first) return from_units(bytes, utf16_unit, std::endian::little);
  if (bytes.starts_with("\xFE\xFF") || high_byte_first) return from_units(bytes, utf16_unit, std::endian::big);

  return std::string(bytes);
}

std::optional<char32_t> next_character(std::string_view text, std::size_t& at) {
  utf8proc_int32_t code = 0;
  const utf8proc_ssize_t length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data() + at),
                                                   static_cast<utf8proc_ssize_t>(text.size() - at), &code);
  at += length > 0 ? static_cast<std::size_t>(length) : 1;
  return length > 0 ? std::optional(static_cast<char32_t>(code)) : std::nullopt;
}

void append_character(std::string& text, char32_t character) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  text.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code_of(character), bytes.data()));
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
