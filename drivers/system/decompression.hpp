#pragma once

#include <cstddef>
#include <optional>
#include <string>

namespace isoprobe {

/// Undoes an HTTP Content-Encoding: gzip, deflate, br, zstd or none. Nothing for any other, for broken bytes, or if
/// more than `most` come of it.
[[nodiscard]] std::optional<std::string> decompress(const std::string& encoding, std::string bytes, std::size_t most);

}  // namespace isoprobe
