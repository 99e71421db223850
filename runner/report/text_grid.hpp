#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "runner/report/matrix.hpp"

/// Text in aligned columns, for a terminal.
namespace isoprobe {

/// The terminal columns that the table format fills.
inline constexpr std::size_t page_width = 100;

/// The values are those of the ANSI escape sequences.
enum class Ink { plain = 0, bold = 1, faint = 2, red = 31, green = 32, yellow = 33 };

struct InkedText {
  std::string text;  ///< Printable.
  Ink ink = Ink::plain;

  /// The text, between escape sequences if `colour`.
  [[nodiscard]] std::string render(bool colour) const;
};

/// By row, then column. Rows may differ in length.
using TextGrid = std::vector<std::vector<InkedText>>;

/// How a grid's columns are aligned. The first holds labels, and is always on the left.
enum class ColumnAlignment { left, right };

[[nodiscard]] std::string render_grid(const TextGrid& grid, ColumnAlignment alignment, bool colour);

/// With a column for each anomaly if that fits the page, and otherwise with a row for each.
[[nodiscard]] TextGrid matrix_grid(const Matrix& matrix);

}  // namespace isoprobe
