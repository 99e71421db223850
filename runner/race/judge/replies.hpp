#pragma once

#include <string>
#include <vector>

namespace isoprobe {

/// How what a caller was told differs from what it is told in a serial order.
struct ReplyDifference {
  enum class Degree {
    none,
    numbers,  ///< Or the length of a list.
    words,    ///< Or a boolean, or the shape.
  };

  Degree degree = Degree::none;
  std::string found = {};  ///< The place that differs most, in short. Empty for a line that is missing.
  std::string expected = {};
};

/// Compares printed output or an HTTP body: as JSON if it is that, and else line by line. Lines beyond those of
/// `serial` do not count. `controls` are from other runs of the serial order; what differs in one of them is noise, and
/// so is any time.
[[nodiscard]] ReplyDifference compare_replies(const std::string& found, const std::string& serial,
                                              const std::vector<std::string>& controls);

}  // namespace isoprobe
