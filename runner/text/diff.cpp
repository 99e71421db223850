#include "runner/text/diff.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <vector>

namespace isoprobe {
namespace {

constexpr std::size_t context_lines = 2;
/// Beyond so many pairs of lines, all between the first change and the last counts as changed.
constexpr std::size_t most_compared_pairs = 25'000'000;

struct DiffLine {
  char mark = ' ';
  std::string_view text;  ///< With its line end, if it has one.
};

std::vector<std::string_view> lines_with_ends(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    const std::size_t length = std::min(text.find('\n'), text.size() - 1) + 1;
    lines.push_back(text.substr(0, length));
    text.remove_prefix(length);
  }
  return lines;
}

/// Every line of both, by their longest common subsequence.
std::vector<DiffLine> align(const std::vector<std::string_view>& a, const std::vector<std::string_view>& b) {
  const auto head = static_cast<std::size_t>(std::mismatch(a.begin(), a.end(), b.begin(), b.end()).first - a.begin());
  const auto same_tail =
      static_cast<std::size_t>(std::mismatch(a.rbegin(), a.rend(), b.rbegin(), b.rend()).first - a.rbegin());
  const std::size_t tail = std::min({same_tail, a.size() - head, b.size() - head});
  const std::size_t rows = a.size() - head - tail;
  const std::size_t columns = b.size() - head - tail;

  // How many lines the rests from [i][j] on have in common.
  const bool compares = rows * columns <= most_compared_pairs;
  std::vector<std::vector<std::uint16_t>> common(compares ? rows + 1 : 0, std::vector<std::uint16_t>(columns + 1));
  for (std::size_t i = compares ? rows : 0; i-- > 0;) {
    for (std::size_t j = columns; j-- > 0;) {
      const auto with_both = static_cast<std::uint16_t>(common[i + 1][j + 1] + 1);
      common[i][j] = a[head + i] == b[head + j] ? with_both : std::max(common[i + 1][j], common[i][j + 1]);
    }
  }

  std::vector<DiffLine> lines;
  for (std::size_t i = 0; i < head; ++i) lines.push_back({' ', a[i]});
  for (std::size_t i = 0, j = 0; i < rows || j < columns;) {
    if (i < rows && j < columns && a[head + i] == b[head + j]) {
      lines.push_back({' ', a[head + i++]});
      ++j;
    } else if (j == columns || (i < rows && (!compares || common[i + 1][j] >= common[i][j + 1]))) {
      lines.push_back({'-', a[head + i++]});
    } else {
      lines.push_back({'+', b[head + j++]});
    }
  }
  for (std::size_t i = a.size() - tail; i < a.size(); ++i) lines.push_back({' ', a[i]});
  return lines;
}

std::string hunk(const std::vector<DiffLine>& lines, std::size_t first, std::size_t end) {
  // "3,5": where the hunk starts in the file that lacks the lines with this mark, and how long it is there.
  const auto range_without = [&](char mark) {
    const auto count_until = [&](std::size_t stop) {
      return std::count_if(lines.begin(), lines.begin() + static_cast<std::ptrdiff_t>(stop),
                           [&](const DiffLine& line) { return line.mark != mark; });
    };
    return fmt::format("{},{}", count_until(first) + 1, count_until(end) - count_until(first));
  };

  std::string text = fmt::format("@@ -{} +{} @@\n", range_without('+'), range_without('-'));
  for (std::size_t i = first; i < end; ++i) {
    text.append(1, lines[i].mark).append(lines[i].text);
    if (!text.ends_with('\n')) text += "\n\\ No newline at end of file\n";
  }
  return text;
}

}  // namespace

std::string unified_diff(std::string_view name, std::string_view before, std::string_view after) {
  const std::vector<DiffLine> lines = align(lines_with_ends(before), lines_with_ends(after));
  std::string text = fmt::format("--- {0}\n+++ {0}\n", name);

  std::size_t first = 0;
  std::size_t end = 0;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (lines[i].mark == ' ') continue;

    const std::size_t from = i - std::min(i, context_lines);
    if (end > 0 && from > end) text += hunk(lines, first, end);
    if (end == 0 || from > end) first = from;
    end = std::min(i + 1 + context_lines, lines.size());
  }
  return end == 0 ? text : text + hunk(lines, first, end);
}

}  // namespace isoprobe
