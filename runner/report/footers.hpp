#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// A section that ends the report of `fix`, `race` or `scan`. It is raw text: each format escapes it.
struct Footer {
  std::string heading;
  std::string code = {};                ///< Lines that must not be wrapped: a diff, or a command.
  std::vector<std::string> lines = {};  ///< Those that begin with "- " are items of a list.
  const char* language = "diff";        ///< Of the code.
};

/// "shop/views.py:41, in checkout"
[[nodiscard]] std::string location_text(const Location& location);

/// Empty for the results of any other command.
[[nodiscard]] std::vector<Footer> footers_of(const std::vector<const Result*>& results);

}  // namespace isoprobe
