#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace isoprobe {

inline constexpr char32_t last_code_point = 0x10FFFF;

/// Whether a byte of UTF-8 is not the first of its character.
[[nodiscard]] constexpr bool is_continuation_byte(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

/// UTF-16 writes a character beyond the first plane as a high surrogate and then a low one.
[[nodiscard]] constexpr bool is_high_surrogate(char32_t unit) { return unit >= 0xD800 && unit <= 0xDBFF; }
[[nodiscard]] constexpr bool is_low_surrogate(char32_t unit) { return unit >= 0xDC00 && unit <= 0xDFFF; }

/// The character that a pair of surrogates stands for.
[[nodiscard]] constexpr char32_t from_surrogates(char32_t high, char32_t low) {
  return 0x10000 + ((high & 0x3FFU) << 10U) + (low & 0x3FFU);
}

/// Converts UTF-16 and UTF-32, and leaves other bytes as they are. What is not a character becomes invalid UTF-8, for
/// the caller to point at.
[[nodiscard]] std::string to_utf8(std::string_view bytes);

inline constexpr std::string_view no_break_space = "\xC2\xA0";
inline constexpr std::string_view no_break_space_message =
    "a no-break space, as in text copied from a web page; replace it by a plain space";

/// Decodes the UTF-8 character at `at` and moves past it. An invalid byte gives nothing and moves by one.
[[nodiscard]] std::optional<char32_t> next_character(std::string_view text, std::size_t& at);

/// Appends `character` as UTF-8.
void append_character(std::string& text, char32_t character);

/// `text` with control characters, direction overrides and invalid bytes spelled out, so that it can only be read.
[[nodiscard]] std::string printable(std::string_view text, bool keep_newlines = false);

/// The terminal columns that printable text takes.
[[nodiscard]] std::size_t width_of(std::string_view text);

/// Printable `text`, filled with spaces on the right to `width` columns.
[[nodiscard]] std::string padded(std::string_view text, std::size_t width);

/// Any text as printable lines of at most `width` columns, broken at spaces where possible.
[[nodiscard]] std::vector<std::string> wrap(std::string_view text, std::size_t width);

/// ASCII letters in lower case.
[[nodiscard]] std::string lower(std::string_view text);

/// `text` without the ASCII white space at its ends.
[[nodiscard]] std::string_view trim(std::string_view text);

/// Trimmed `text`, with each run of white space as one space.
[[nodiscard]] std::string squeeze(std::string_view text);

}  // namespace isoprobe
