#include "runner/report/text_grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

// The spaces between two columns.
constexpr std::size_t narrow_gap = 1;
constexpr std::size_t wide_gap = 2;

constexpr std::size_t widest_strategy_label = 34;
constexpr std::size_t narrowest_anomaly_label = 12;

std::vector<std::size_t> column_widths(const TextGrid& grid) {
  std::vector<std::size_t> widths;
  for (const auto& row : grid) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i].text));
  }
  return widths;
}

std::size_t grid_width(const TextGrid& grid, std::size_t gap) {
  const auto widths = column_widths(grid);
  return std::accumulate(widths.begin(), widths.end(), gap * (widths.size() - 1));
}

Ink ink_of(const MatrixCell& cell) {
  if (cell.kind == MatrixCell::Kind::error || cell.unexpected) return Ink::yellow;
  if (cell.kind == MatrixCell::Kind::occurred) return Ink::red;
  return cell.kind == MatrixCell::Kind::prevented ? Ink::green : Ink::faint;
}

/// A column for each anomaly, as Hermitage has it.
TextGrid wide_layout(const Matrix& matrix) {
  TextGrid grid;
  grid.push_back({InkedText()});
  for (const std::string& anomaly : matrix.anomalies) grid.back().push_back({printable(anomaly), Ink::bold});

  for (std::size_t strategy = 0; strategy < matrix.strategies.size(); ++strategy) {
    grid.push_back({InkedText{printable(matrix.strategies[strategy])}});
    for (const auto& cells : matrix.cells) grid.back().push_back({cells[strategy].text, ink_of(cells[strategy])});
  }
  return grid;
}

/// A strategy's name broken in two or three, to keep its column narrow.
std::vector<std::string> strategy_label_lines(std::string name) {
  std::replace(name.begin(), name.end(), '-', '\n');
  if (name == "serializable") name = "serial-\nizable";
  if (name == "no\ntransaction") name = "no trans-\naction";
  return wrap(name, widest_strategy_label);
}

/// The rows that name the strategies, after an empty first column.
TextGrid strategy_header(const std::vector<std::string>& strategies) {
  const std::vector<InkedText> empty_row(strategies.size() + 1);

  TextGrid grid;
  for (std::size_t strategy = 0; strategy < strategies.size(); ++strategy) {
    const auto lines = strategy_label_lines(strategies[strategy]);
    grid.resize(std::max(grid.size(), lines.size()), empty_row);
    for (std::size_t i = 0; i < lines.size(); ++i) grid[i][strategy + 1] = {lines[i], Ink::bold};
  }
  return grid;
}

/// A row for each anomaly.
TextGrid tall_layout(const Matrix& matrix) {
  TextGrid grid = strategy_header(matrix.strategies);
  const std::size_t header_rows = grid.size();
  for (const auto& cells : matrix.cells) {
    grid.push_back({InkedText()});
    for (const MatrixCell& cell : cells) grid.back().push_back({cell.text, ink_of(cell)});
  }

  // The anomalies' names get the room that is left.
  const std::size_t taken = std::min(page_width, grid_width(grid, narrow_gap));
  const std::size_t room = std::max(page_width - taken, narrowest_anomaly_label);

  // A name that wraps goes on in rows of its own.
  auto row = grid.begin() + static_cast<std::ptrdiff_t>(header_rows);
  for (const std::string& anomaly : matrix.anomalies) {
    const auto lines = wrap(anomaly, room);
    row->front().text = lines[0];
    for (std::size_t i = 1; i < lines.size(); ++i) row = grid.insert(row + 1, std::vector{InkedText{lines[i]}});
    ++row;
  }
  return grid;
}

}  // namespace

std::string InkedText::render(bool colour) const {
  if (!colour || ink == Ink::plain || text.empty()) return text;
  return fmt::format("\033[{}m{}\033[0m", static_cast<int>(ink), text);
}

std::string render_grid(const TextGrid& grid, ColumnAlignment alignment, bool colour) {
  const auto widths = column_widths(grid);
  const std::size_t gap = grid_width(grid, wide_gap) <= page_width ? wide_gap : narrow_gap;

  std::string text;
  for (const auto& row : grid) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = row[i].render(colour);
      const std::string fill(widths[i] - width_of(row[i].text), ' ');
      const bool on_the_right = alignment == ColumnAlignment::right && i > 0;
      line += on_the_right ? fill + cell : cell + fill;
      line.append(gap, ' ');
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

TextGrid matrix_grid(const Matrix& matrix) {
  TextGrid wide = wide_layout(matrix);
  if (grid_width(wide, narrow_gap) <= page_width) return wide;
  return tall_layout(matrix);
}

}  // namespace isoprobe
