#pragma once

#include <string>
#include <string_view>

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

}  // namespace isoprobe
