#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace isoprobe {

/// The smallest part of a cell that can be a generated value. A timestamp inside JSON is one; its neighbours are
/// others.
struct CellPart {
  enum class Shape { punctuation, word, uuid, date, time };

  std::string_view text;
  Shape shape = Shape::punctuation;
  double seconds = 0;    ///< Of a time; only differences mean anything.
  bool precise = false;  ///< A time finer than milliseconds, which two readings of a clock hardly ever share.
};

/// `text` as parts, which point into it. A number that could be a Unix time of this era counts as a time.
[[nodiscard]] std::vector<CellPart> parts_of(std::string_view text);

/// `text` with <uuid>, <date>, <time> or <generated> for each part that `is_generated`.
[[nodiscard]] std::string mask(std::string_view text, const std::function<bool(const CellPart&)>& is_generated);

}  // namespace isoprobe
