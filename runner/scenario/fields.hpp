#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/causes.hpp"
#include "drivers/engines.hpp"
#include "runner/text/source.hpp"
#include "runner/text/yaml.hpp"

/// Typed access to YAML values. Each throws InputError that points at the value and calls it `what`.
namespace isoprobe {

/// A key or a name in the one spelling that we compare: lower case, with _ for - and space.
[[nodiscard]] std::string canonical_key(std::string_view text);

/// The value of a map under `key`, unless it is missing or empty.
[[nodiscard]] const Node* find_field(const Node& map, std::string_view key);

/// Refuses anything but a map with only these keys.
void check_keys(const Source& source, const Node& map, const std::vector<std::string>& known, std::string_view what);

/// A scalar, trimmed.
[[nodiscard]] std::string text_of(const Source& source, const Node& node, std::string_view what);

/// True or false, also written as yes and no, on and off, or 1 and 0.
[[nodiscard]] bool flag_of(const Source& source, const Node& node, std::string_view what);

/// The value of a `retry` key.
[[nodiscard]] std::size_t retries_of(const Source& source, const Node& node);

/// The value of a `retry_on` key.
[[nodiscard]] std::vector<CausePattern> causes_of(const Source& source, const Node& node);

/// A range of server versions, such as ">=15 <15.3".
[[nodiscard]] VersionRange range_of(const Source& source, const Node& node, std::string_view what);

/// The names of engines under the key `engines` of a map; none if it has no such key.
[[nodiscard]] std::vector<std::string> engines_of(const Source& source, const Node& map);

/// The items of a list, or a single value as if it were in one.
[[nodiscard]] std::vector<const Node*> items_of(const Node& node);

/// The names in a list, or in one value with commas.
[[nodiscard]] std::vector<std::string> names_of(const Source& source, const Node& node, std::string_view what);

}  // namespace isoprobe
