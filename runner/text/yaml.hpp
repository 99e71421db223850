#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "runner/text/source.hpp"

namespace isoprobe {

/// A YAML value that remembers where it was written.
struct Node {
  enum class Kind { null, scalar, list, map };

  Kind kind = Kind::null;
  std::size_t offset = 0;   ///< In the text of its Source.
  std::string text;         ///< Of a scalar.
  bool plain = false;       ///< Written without quotes or a block indicator.
  std::vector<Node> keys;   ///< Of a map, parallel to `items`.
  std::vector<Node> items;  ///< Of a list, or the values of a map.
};

/// Parses one YAML or JSON document within drivers/limits.hpp, refusing duplicate keys. Throws InputError.
[[nodiscard]] Node parse_yaml(const Source& source);

/// Where the character at `index` of a scalar's text was written.
[[nodiscard]] std::size_t locate(const Source& source, const Node& scalar, std::size_t index);

/// `text` as a YAML scalar on one line, quoted only if it must be.
[[nodiscard]] std::string yaml_scalar(std::string_view text);

/// The same, but text of several lines becomes a block whose lines are indented by `indent`.
[[nodiscard]] std::string yaml_block(std::string_view text, std::size_t indent);

}  // namespace isoprobe
