#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// A fix, or what there is to say instead of one. It is raw text: each format escapes it.
struct FixPassage {
  std::string heading;
  std::string diff = {};
  std::vector<std::string> lines = {};  ///< Those that begin with "- " are items of a list.
};

/// Empty unless the results are from `fix`.
[[nodiscard]] std::vector<FixPassage> fix_passages_of(const std::vector<const Result*>& results);

}  // namespace isoprobe
