#include "runner/text/encoding.hpp"

#include <bit>
#include <cstddef>

#include "runner/text/unicode.hpp"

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

}  // namespace isoprobe
