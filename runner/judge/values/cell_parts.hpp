#pragma once

#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/reply.hpp"

namespace isoprobe {

/// The smallest part of a cell that can be a generated value. A timestamp inside JSON is one; its neighbours are
/// others.
struct CellPart {
  enum class Shape { punctuation, word, uuid, date, time };

  std::string_view text;
  Shape shape = Shape::punctuation;
  double seconds = 0;    ///< Of a time; only differences mean anything.
  bool precise = false;  ///< A time finer than milliseconds, which two readings of a clock hardly ever share.

  [[nodiscard]] bool is_time() const { return shape == Shape::time; }
  /// Whether its shape alone suggests a generator. A word or a plain number could come from anywhere.
  [[nodiscard]] bool looks_generated() const { return shape == Shape::uuid || shape == Shape::date || is_time(); }
};

/// The texts of parts.
using PartSet = std::set<std::string, std::less<>>;

/// `text` as parts, which point into it. A number that could be a Unix time of this era counts as a time.
[[nodiscard]] std::vector<CellPart> parts_of(std::string_view text);

/// Adds every part of every cell to `parts`.
void collect_parts(const std::vector<Row>& rows, PartSet& parts);

/// `text` with <uuid>, <date>, <time> or <generated> for each part that `is_generated`.
[[nodiscard]] std::string mask(std::string_view text, const std::function<bool(const CellPart&)>& is_generated);

}  // namespace isoprobe
