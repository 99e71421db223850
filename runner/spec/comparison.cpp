#include "runner/spec/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Lines = std::vector<std::string_view>;

constexpr std::size_t most_shown = 10;
constexpr std::size_t context_lines = 2;

/// The lines before the first permutation, then those of each.
std::vector<Lines> blocks_of(std::string_view text) {
  std::vector<Lines> blocks(1);
  while (!text.empty()) {
    const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
    if (line.starts_with("starting permutation:")) blocks.emplace_back();
    blocks.back().push_back(line);
    text.remove_prefix(line.size());
  }
  return blocks;
}

std::string hunk(const Lines& expected, const Lines& actual, std::size_t first_line) {
  const auto head = static_cast<std::size_t>(
      std::mismatch(expected.begin(), expected.end(), actual.begin(), actual.end()).first - expected.begin());
  auto tail = static_cast<std::size_t>(
      std::mismatch(expected.rbegin(), expected.rend(), actual.rbegin(), actual.rend()).first - expected.rbegin());
  tail = std::min(tail, std::min(expected.size(), actual.size()) - head);
  std::string text =
      fmt::format("@@ line {} @@ {}\n", first_line + head, head > context_lines ? printable(trim(expected[0])) : "");
  const auto add = [&](char sign, const Lines& lines, std::size_t from, std::size_t to) {
    for (; from < to; ++from) text += sign + printable(lines[from].substr(0, lines[from].find('\n'))) + "\n";
  };
  add(' ', expected, head - std::min(head, context_lines), head);
  add('-', expected, head, expected.size() - tail);
  add('+', actual, head, actual.size() - tail);
  return text;
}

std::vector<std::string> hunks_of(std::string_view expected_text, std::string_view actual_text) {
  std::vector<Lines> expected = blocks_of(expected_text);
  std::vector<Lines> actual = blocks_of(actual_text);
  expected.resize(std::max(expected.size(), actual.size()));
  actual.resize(expected.size());
  std::vector<std::string> hunks;
  for (std::size_t block = 0, line = 1; block < expected.size(); line += expected[block++].size()) {
    if (expected[block] != actual[block]) hunks.push_back(hunk(expected[block], actual[block], line));
  }
  return hunks;
}

}  // namespace

std::vector<ExpectedTranscript> read_transcripts(const std::filesystem::path& folder, const std::string& name) {
  std::vector<ExpectedTranscript> transcripts;
  for (int variant = -1; variant <= 9; ++variant) {
    const std::filesystem::path path = folder / (name + (variant < 0 ? "" : fmt::format("_{}", variant)) + ".out");
    std::error_code error;
    if (!std::filesystem::exists(path, error)) continue;
    std::string text = read_bytes(path, limits::result_file_bytes);
    // A checkout on Windows gives every line a CR; a transcript of its own never begins with one that has.
    if (text.substr(0, text.find('\n')).ends_with('\r')) text = Source(path.string(), text).text();
    transcripts.push_back({path.string(), std::move(text)});
  }
  if (transcripts.empty())
    throw InputError(printable(fmt::format("--expected: there is no {}", (folder / (name + ".out")).string())));
  return transcripts;
}

std::string transcript_difference(const std::vector<ExpectedTranscript>& expected, const std::string& actual) {
  const ExpectedTranscript* nearest = nullptr;
  std::vector<std::string> hunks;
  for (const ExpectedTranscript& candidate : expected) {
    if (candidate.text == actual) return "";
    std::vector<std::string> found = hunks_of(candidate.text, actual);
    if (nearest != nullptr && found.size() >= hunks.size()) continue;
    nearest = &candidate;
    hunks = std::move(found);
  }
  std::string text = fmt::format("--- {}\n+++ this run\n", nearest == nullptr ? "" : printable(nearest->name));
  for (std::size_t i = 0; i < std::min(hunks.size(), most_shown); ++i) text += hunks[i];
  if (hunks.size() > most_shown)
    text += fmt::format("... and {}\n", counted(hunks.size() - most_shown, "more permutation"));
  return text;
}

}  // namespace isoprobe
