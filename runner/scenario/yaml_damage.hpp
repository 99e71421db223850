#pragma once

#include <set>
#include <string>

#include "drivers/dialect.hpp"
#include "runner/text/source.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {

/// Throws InputError where YAML has silently changed SQL. `schema_words` tell an operand after " #" from a comment.
void check_yaml_damage(const Source& source, const Node& node, const Dialect& dialect,
                       const std::set<std::string>& schema_words);

}  // namespace isoprobe
