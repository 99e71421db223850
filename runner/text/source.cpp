#include "runner/text/source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <memory>

#include "drivers/fault.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t shown_around_caret = 70;

/// UTF-16 or UTF-32 as UTF-8. What is not a character becomes an invalid byte, for the caller to point at.
std::string narrow(std::string_view bytes, std::size_t unit, bool big_endian) {
  const auto unit_at = [&](std::size_t at) {
    char32_t value = 0;
    for (std::size_t i = 0; i < unit; ++i)
      value = (value << 8U) | static_cast<unsigned char>(bytes[at + (big_endian ? i : unit - 1 - i)]);
    return value;
  };
  std::string text;
  for (std::size_t at = 0; at + unit <= bytes.size(); at += unit) {
    char32_t character = unit_at(at);
    if (unit == 2 && character >> 10U == 0x36 && at + 4 <= bytes.size() && unit_at(at + 2) >> 10U == 0x37) {
      at += 2;
      character = 0x10000 + ((character & 0x3FFU) << 10U) + (unit_at(at) & 0x3FFU);
    }
    append_character(text, character > 0x10FFFF ? 0xD800 : character);
  }
  if (bytes.size() % unit != 0) text += '\xFF';
  return text;
}

std::string to_utf8(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return narrow(bytes, 4, false);
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return narrow(bytes, 4, true);
  // Without a mark, a file that starts with an ASCII character still shows its byte order.
  const bool long_enough = bytes.size() >= 2;
  if (bytes.starts_with("\xFF\xFE") || (long_enough && bytes[0] != 0 && bytes[1] == 0)) return narrow(bytes, 2, false);
  if (bytes.starts_with("\xFE\xFF") || (long_enough && bytes[0] == 0 && bytes[1] != 0)) return narrow(bytes, 2, true);
  return std::string(bytes);
}

}  // namespace

Source::Source(std::string name, std::string_view bytes) : name_(std::move(name)), line_starts_{0} {
  const std::string decoded = to_utf8(bytes);
  std::string_view raw = decoded;
  while (raw.starts_with("\xEF\xBB\xBF")) raw.remove_prefix(3);
  // DOS tools end a file with Ctrl-Z.
  if (raw.ends_with('\x1A')) raw.remove_suffix(1);
  text_.reserve(raw.size());
  for (std::size_t at = 0; at < raw.size(); ++at) {
    if (raw[at] == '\r' && raw.substr(at + 1).starts_with('\n')) continue;
    text_ += raw[at] == '\r' ? '\n' : raw[at];
    if (text_.back() == '\n') line_starts_.push_back(text_.size());
  }
  for (std::size_t at = 0; at < text_.size();) {
    const std::size_t start = at;
    const auto character = next_character(text_, at);
    if (!character) {
      const bool is_dump = text_.find("\nSET client_encoding") != std::string::npos;
      fail(start, is_dump ? "this dump is not UTF-8; make it again with pg_dump -E UTF8"
                          : "this is not UTF-8, and the file does not say what it is; save it as UTF-8");
    }
    if (character == U'\0') fail(start, "a NUL byte: this is not a text file");
  }
}

Source Source::read(const std::filesystem::path& path, std::size_t limit) {
  const std::string bytes = read_bytes(path, limit);
  if (bytes.starts_with("PGDMP")) {
    throw InputError(printable(path.string()) +
                     ": this dump is in pg_dump's custom format; convert it with pg_restore -f dump.sql");
  }
  if (bytes.starts_with("\x1F\x8B"))
    throw InputError(printable(path.string()) + ": this file is compressed; unpack it with gunzip");
  return {path.string(), bytes};
}

std::size_t Source::line_of(std::size_t offset) const {
  return static_cast<std::size_t>(std::upper_bound(line_starts_.begin(), line_starts_.end(), offset) -
                                  line_starts_.begin());
}

std::string Source::origin(std::size_t offset) const { return fmt::format("{}:{}", name_, line_of(offset)); }

std::string Source::diagnostic(std::size_t offset, std::string_view severity, std::string_view message) const {
  offset = std::min(offset, text_.size());
  const std::string_view text = text_;
  const std::size_t start = line_starts_[line_of(offset) - 1];
  const std::size_t end = std::min(text.find('\n', offset), text.size());
  const auto is_inside_character = [&](std::size_t at) {
    return at < text.size() && (static_cast<unsigned char>(text[at]) & 0xC0U) == 0x80U;
  };
  std::size_t column = 1;
  for (std::size_t at = start; at < offset; ++at) column += is_inside_character(at) ? 0U : 1U;
  std::size_t first = offset - std::min(offset - start, shown_around_caret);
  std::size_t last = std::min(end, offset + shown_around_caret);
  while (first > start && is_inside_character(first)) --first;
  while (last < end && is_inside_character(last)) ++last;
  const std::string before = (first > start ? "..." : "") + printable(text.substr(first, offset - first));
  return fmt::format("{}:{}: {}: {}\n  {}{}{}\n  {}^", printable(origin(offset)), column, severity, printable(message),
                     before, printable(text.substr(offset, last - offset)), last < end ? "..." : "",
                     std::string(width_of(before), ' '));
}

void Source::fail(std::size_t offset, std::string_view message) const {
  throw InputError(diagnostic(offset, "error", message));
}

std::string read_bytes(const std::filesystem::path& path, std::size_t limit) {
  const auto refuse = [&](const std::string& why) { return InputError(printable(path.string()) + ": " + why); };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) throw refuse(std::strerror(errno));
  std::string bytes;
  std::array<char, 1U << 16U> buffer{};
  while (const std::size_t size = std::fread(buffer.data(), 1, buffer.size(), file.get())) {
    bytes.append(buffer.data(), size);
    if (bytes.size() > limit) throw refuse(fmt::format("the file is over the limit of {} MB", limit >> 20U));
  }
  if (std::ferror(file.get()) != 0) throw refuse(std::strerror(errno));
  return bytes;
}

}  // namespace isoprobe
