#include "runner/text/source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <utility>

#include "drivers/fault.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// The bytes of a long line that a diagnostic shows on each side of its caret.
constexpr std::size_t shown_around_caret = 70;
constexpr std::size_t read_buffer_bytes = 1U << 16U;

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
constexpr char dos_end_of_file = '\x1A';  ///< Ctrl-Z
constexpr std::string_view custom_dump_signature = "PGDMP";
constexpr std::string_view gzip_signature = "\x1F\x8B";

[[noreturn]] void refuse_file(const std::filesystem::path& path, const std::string& why) {
  throw InputError(printable(path.string()) + ": " + why);
}

/// `text` without what editors and DOS tools put before and after it.
std::string_view without_marks(std::string_view text) {
  while (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
  if (text.ends_with(dos_end_of_file)) text.remove_suffix(1);
  return text;
}

/// The column, in characters and from 1, of what follows `before` on its line.
std::size_t column_after(std::string_view before) {
  const auto continuations = std::count_if(before.begin(), before.end(), is_continuation_byte);
  return before.size() - static_cast<std::size_t>(continuations) + 1;
}

/// Two indented lines: the part of `line` around `caret`, cut between characters, and a ^ under that place.
std::string excerpt_with_caret(std::string_view line, std::size_t caret) {
  std::size_t first = caret - std::min(caret, shown_around_caret);
  std::size_t last = std::min(line.size(), caret + shown_around_caret);
  while (first > 0 && is_continuation_byte(line[first])) --first;
  while (last < line.size() && is_continuation_byte(line[last])) ++last;

  const std::string before = (first > 0 ? "..." : "") + printable(line.substr(first, caret - first));
  const std::string after = printable(line.substr(caret, last - caret)) + (last < line.size() ? "..." : "");
  return fmt::format("  {}{}\n  {}^", before, after, std::string(width_of(before), ' '));
}

}  // namespace

Source::Source(std::string name, std::string_view bytes) : name_(std::move(name)), line_starts_{0} {
  const std::string decoded = to_utf8(bytes);
  store_lines(without_marks(decoded));
  check_characters();
}

void Source::store_lines(std::string_view raw) {
  text_.reserve(raw.size());
  for (std::size_t at = 0; at < raw.size(); ++at) {
    const bool starts_crlf = raw[at] == '\r' && raw.substr(at + 1).starts_with('\n');
    if (starts_crlf) continue;

    text_ += raw[at] == '\r' ? '\n' : raw[at];
    if (text_.back() == '\n') line_starts_.push_back(text_.size());
  }
}

void Source::check_characters() const {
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
  return of_file(path, read_bytes(path, limit));
}

Source Source::of_file(const std::filesystem::path& path, const std::string& bytes) {
  if (bytes.starts_with(custom_dump_signature)) {
    refuse_file(path, "this dump is in pg_dump's custom format; convert it with pg_restore -f dump.sql");
  }
  if (bytes.starts_with(gzip_signature)) refuse_file(path, "this file is compressed; unpack it with gunzip");
  return {path.string(), bytes};
}

std::size_t Source::line_of(std::size_t offset) const {
  const auto next_line = std::upper_bound(line_starts_.begin(), line_starts_.end(), offset);
  return static_cast<std::size_t>(next_line - line_starts_.begin());
}

std::string Source::origin(std::size_t offset) const { return fmt::format("{}:{}", name_, line_of(offset)); }

std::string Source::diagnostic(std::size_t offset, std::string_view severity, std::string_view message) const {
  offset = std::min(offset, text_.size());
  const std::size_t start = line_starts_[line_of(offset) - 1];
  const std::size_t end = std::min(text_.find('\n', offset), text_.size());
  const std::string_view line = std::string_view(text_).substr(start, end - start);
  const std::size_t caret = offset - start;

  return fmt::format("{}:{}: {}: {}\n{}", printable(origin(offset)), column_after(line.substr(0, caret)), severity,
                     printable(message), excerpt_with_caret(line, caret));
}

void Source::fail(std::size_t offset, std::string_view message) const {
  throw InputError(diagnostic(offset, "error", message));
}

std::string read_bytes(const std::filesystem::path& path, std::size_t limit) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) refuse_file(path, std::strerror(errno));

  std::string bytes;
  std::array<char, read_buffer_bytes> buffer{};
  while (const std::size_t size = std::fread(buffer.data(), 1, buffer.size(), file.get())) {
    bytes.append(buffer.data(), size);
    if (bytes.size() > limit) refuse_file(path, fmt::format("the file is over the limit of {} MB", limit >> 20U));
  }

  if (std::ferror(file.get()) != 0) refuse_file(path, std::strerror(errno));
  return bytes;
}

}  // namespace isoprobe
