#pragma once

#include <filesystem>
#include <stdexcept>
#include <string_view>

namespace isoprobe {

/// A write that failed, as on a full disk.
class WriteError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Throws InputError if the file surely cannot be written, so that no run is wasted on it.
void check_writable(const std::filesystem::path& path);

/// Whether writing to one path would replace the other, by whatever names. Neither need exist yet.
[[nodiscard]] bool is_same_file(const std::filesystem::path& one, const std::filesystem::path& other);

/// Throws InputError if writing `output` would destroy `input`, or be read as that later.
void check_distinct(const std::filesystem::path& output, const std::filesystem::path& input);

/// Replaces the file whole or not at all, creating its folders. Empty: standard output. Throws WriteError.
void write_file(const std::filesystem::path& path, std::string_view text);

/// Throws WriteError, but not because the reader has gone.
void write_stdout(std::string_view text);

/// Whether a path that may name a scenario or a folder of them names a scenario.
[[nodiscard]] bool has_yaml_extension(const std::filesystem::path& path);

/// The built-in scenarios, beside the program or under share/; empty if they are in neither place.
[[nodiscard]] std::filesystem::path catalogue_folder();

/// Likewise, what programs load to tell their source lines.
[[nodiscard]] std::filesystem::path hooks_folder();

}  // namespace isoprobe
