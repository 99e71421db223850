#include "runner/text/phrases.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t longest_word = 100;

/// Edit distance in which swapping two neighbours is one edit.
std::size_t distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> older;
  std::vector<std::size_t> old(b.size() + 1);
  std::iota(old.begin(), old.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    std::vector<std::size_t> row(b.size() + 1, i);
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], older[j - 2] + 1);
    }
    older = std::move(old);
    old = std::move(row);
  }
  return old.back();
}

}  // namespace

std::optional<std::string> nearest(std::string_view word, const std::vector<std::string>& candidates) {
  std::optional<std::string> best;
  std::size_t best_distance = 2 + std::min<std::size_t>(word.size() / 5, 2);
  for (const std::string& candidate : candidates) {
    if (word.size() > longest_word || candidate.size() > longest_word) continue;
    const std::size_t edits = distance(lower(word), lower(candidate));
    if (edits >= best_distance) continue;
    best_distance = edits;
    best = candidate;
  }
  return best;
}

std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates) {
  const auto best = nearest(word, candidates);
  return best ? "; did you mean '" + *best + "'?" : "";
}

std::string counted(unsigned long long count, std::string_view noun) {
  return grouped(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

std::string digest_of(std::string_view text) {
  std::uint32_t digest = 2166136261U;
  for (const char c : text) digest = (digest ^ static_cast<unsigned char>(c)) * 16777619U;
  return fmt::format("{:08x}", digest);
}

std::string grouped(unsigned long long number) {
  std::string digits = std::to_string(number);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

}  // namespace isoprobe
