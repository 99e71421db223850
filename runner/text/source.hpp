#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace isoprobe {

/// A user's file as UTF-8, which can point at a place in itself.
class Source {
 public:
  /// Decodes UTF-8, UTF-16 or UTF-32, drops a byte-order mark and makes line ends \n. Throws InputError.
  Source(std::string name, std::string_view bytes);

  /// Throws InputError if the file cannot be read or has more than `limit` bytes.
  [[nodiscard]] static Source read(const std::filesystem::path& path, std::size_t limit);
  /// The same for a file whose bytes have been read.
  [[nodiscard]] static Source of_file(const std::filesystem::path& path, const std::string& bytes);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::string& text() const { return text_; }

  /// "file:line" for an offset in `text()`.
  [[nodiscard]] std::string origin(std::size_t offset) const;
  /// "file:line:column: severity: message", then the line and a caret.
  [[nodiscard]] std::string diagnostic(std::size_t offset, std::string_view severity, std::string_view message) const;
  /// Throws that as an InputError.
  [[noreturn]] void fail(std::size_t offset, std::string_view message) const;

 private:
  /// Fills `text_` and `line_starts_`, with \n for every kind of line end.
  void store_lines(std::string_view raw);
  /// Refuses invalid UTF-8 and NUL.
  void check_characters() const;
  /// Counts from 1.
  [[nodiscard]] std::size_t line_of(std::size_t offset) const;

  std::string name_;
  std::string text_;
  std::vector<std::size_t> line_starts_;  ///< Offsets in `text_`.
};

/// The bytes of a file. Throws InputError if it cannot be read or has more than `limit` of them.
[[nodiscard]] std::string read_bytes(const std::filesystem::path& path, std::size_t limit);

}  // namespace isoprobe
