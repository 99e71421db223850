#pragma once

#include <doctest/doctest.h>

#include <ostream>
#include <string>

#include "drivers/fault.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "runner/scenario/reader.hpp"

namespace isoprobe {

inline Scenario parse(const std::string& yaml) { return read_scenario(Source("s.yaml", yaml), postgres::dialect()); }

/// The message of the InputError that `read` throws.
template <typename Read>
std::string refusal_of(Read read) {
  try {
    read();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

inline std::string first_line(const std::string& text) { return text.substr(0, text.find('\n')); }

inline bool mentions(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

}  // namespace isoprobe
