#include "drivers/mysql/sql/dump_bytes.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

#include "drivers/mysql/sql/tokens.hpp"

namespace isoprobe::mysql {
namespace {

bool is_from_dump_tool(std::string_view bytes) {
  return bytes.starts_with("-- MySQL dump") || bytes.starts_with("-- MariaDB dump") || bytes.starts_with("/*M!") ||
         bytes.starts_with("/*!");
}

/// The length of the UTF-8 character at the start of `bytes`; zero if there is none.
std::size_t character_length(std::string_view bytes) {
  const auto byte = [&](std::size_t at) -> unsigned {
    return at < bytes.size() ? static_cast<unsigned char>(bytes[at]) : 0;
  };
  const unsigned first = byte(0);
  if (first < 0x80) return 1;

  const bool is_overlong = first < 0xC2 || (first == 0xE0 && byte(1) < 0xA0) || (first == 0xF0 && byte(1) < 0x90);
  const bool is_surrogate = first == 0xED && byte(1) >= 0xA0;
  const bool is_too_high = first > 0xF4 || (first == 0xF4 && byte(1) >= 0x90);
  if (is_overlong || is_surrogate || is_too_high) return 0;

  std::size_t length = 2;
  if (first >= 0xE0) length = first >= 0xF0 ? 4 : 3;
  for (std::size_t at = 1; at < length; ++at) {
    if ((byte(at) & 0xC0U) != 0x80) return 0;
  }
  return length;
}

bool is_utf8(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::size_t length = character_length(bytes);
    if (length == 0) return false;
    bytes.remove_prefix(length);
  }
  return true;
}

bool is_control(char c) {
  return (static_cast<unsigned char>(c) < ' ' && c != '\t' && c != '\n' && c != '\r') || c == '\x7F';
}

/// Undoes the escapes that the dump tools write.
std::string unescaped(std::string_view inside) {
  constexpr std::string_view letters = "0nrZ";
  constexpr std::string_view meanings{"\0\n\r\x1A", 4};

  std::string bytes;
  for (std::size_t at = 0; at < inside.size(); ++at) {
    const bool escapes = (inside[at] == '\\' || inside[at] == '\'') && at + 1 < inside.size();
    const char c = inside[escapes ? ++at : at];
    const std::size_t letter = escapes ? letters.find(c) : std::string_view::npos;
    bytes += letter == std::string_view::npos ? c : meanings[letter];
  }
  return bytes;
}

}  // namespace

std::string dump_as_text(std::string bytes) {
  if (!is_from_dump_tool(bytes)) return bytes;

  std::string text;
  std::size_t copied = 0;
  bool names_charset = false;
  Lexer lexer(bytes);
  while (const std::optional<Token> token = lexer.next()) {
    const bool follows_charset = std::exchange(names_charset, token->is("_binary"));
    if (token->kind != Token::Kind::string || !token->closed) continue;

    const std::string_view inside =
        std::string_view(bytes).substr(token->span.begin + 1, token->span.end - token->span.begin - 2);
    const bool may_be_text = is_utf8(inside);
    if (may_be_text && std::none_of(inside.begin(), inside.end(), is_control)) continue;

    text.append(bytes, copied, token->span.begin - copied);
    text += (may_be_text && !follows_charset ? " _utf8mb4 " : " ") + hex_literal(unescaped(inside));
    copied = token->span.end;
  }
  return text.append(bytes, copied);
}

}  // namespace isoprobe::mysql
