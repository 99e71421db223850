#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace isoprobe {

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
