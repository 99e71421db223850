#pragma once

#include <cstddef>
#include <string>

#include "runner/text/source.hpp"

/// The usual mistakes in a YAML file, told in words that say what to change. Each function throws InputError.
namespace isoprobe {

/// Refuses a no-break space as indentation or after a key: YAML would take it for text, and read another structure.
void refuse_no_break_spaces(const Source& source);

/// yaml-cpp's `message` says what it could not do at `offset`; this says which mistake the author made.
[[noreturn]] void explain_yaml_error(const Source& source, std::size_t offset, const std::string& message);

}  // namespace isoprobe
