#include "runner/spec/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <system_error>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Each keeps its line end, so that a missing last one is a difference.
using Lines = std::vector<std::string_view>;

constexpr std::size_t most_hunks_shown = 10;
constexpr std::size_t context_lines = 2;
constexpr int last_alternative = 9;

/// The lines before the first permutation, then those of each.
std::vector<Lines> blocks_of(std::string_view text) {
  std::vector<Lines> blocks(1);
  while (!text.empty()) {
    const std::size_t line_end = text.find('\n');
    const std::string_view line = line_end == std::string_view::npos ? text : text.substr(0, line_end + 1);
    text.remove_prefix(line.size());

    if (line.starts_with("starting permutation:")) blocks.emplace_back();
    blocks.back().push_back(line);
  }
  return blocks;
}

std::size_t equal_lines_at_start(const Lines& one, const Lines& other) {
  const auto difference = std::mismatch(one.begin(), one.end(), other.begin(), other.end()).first;
  return static_cast<std::size_t>(difference - one.begin());
}

std::size_t equal_lines_at_end(const Lines& one, const Lines& other) {
  const auto difference = std::mismatch(one.rbegin(), one.rend(), other.rbegin(), other.rend()).first;
  return static_cast<std::size_t>(difference - one.rbegin());
}

/// The lines from `begin` up to `end`, each after `sign`, as in a unified diff.
std::string diff_lines(char sign, const Lines& lines, std::size_t begin, std::size_t end) {
  std::string text;
  for (std::size_t i = begin; i < end; ++i) text += sign + printable(lines[i].substr(0, lines[i].find('\n'))) + "\n";
  return text;
}

/// How two blocks differ, from the first line that does to the last. `first_line` is where the expected one begins.
std::string hunk_of(const Lines& expected, const Lines& actual, std::size_t first_line) {
  const std::size_t head = equal_lines_at_start(expected, actual);
  // Where lines repeat, one could count for both ends.
  const std::size_t after_head = std::min(expected.size(), actual.size()) - head;
  const std::size_t tail = std::min(equal_lines_at_end(expected, actual), after_head);

  // The block's first line names the permutation. It goes into the heading unless the context shows it.
  const std::size_t context_begin = head - std::min(head, context_lines);
  const std::string title = context_begin > 0 ? printable(trim(expected.front())) : "";

  std::string text = fmt::format("@@ line {} @@ {}\n", first_line + head, title);
  text += diff_lines(' ', expected, context_begin, head);
  text += diff_lines('-', expected, head, expected.size() - tail);
  text += diff_lines('+', actual, head, actual.size() - tail);
  return text;
}

/// One hunk for each permutation that differs.
std::vector<std::string> hunks_of(std::string_view expected_text, std::string_view actual_text) {
  std::vector<Lines> expected = blocks_of(expected_text);
  std::vector<Lines> actual = blocks_of(actual_text);
  const std::size_t blocks = std::max(expected.size(), actual.size());
  expected.resize(blocks);
  actual.resize(blocks);

  std::vector<std::string> hunks;
  std::size_t first_line = 1;
  for (std::size_t block = 0; block < blocks; ++block) {
    if (expected[block] != actual[block]) hunks.push_back(hunk_of(expected[block], actual[block], first_line));
    first_line += expected[block].size();
  }
  return hunks;
}

ExpectedTranscript read_transcript(const std::filesystem::path& path) {
  std::string text = read_bytes(path, limits::result_file_bytes);

  // A checkout on Windows gives every line a CR; a transcript of its own never begins with one that has.
  const bool has_windows_line_ends = text.substr(0, text.find('\n')).ends_with('\r');
  if (has_windows_line_ends) text = Source(path.string(), text).text();
  return {path.string(), std::move(text)};
}

}  // namespace

std::vector<std::filesystem::path> transcript_paths(const std::filesystem::path& folder, const std::string& name) {
  std::vector<std::filesystem::path> paths{folder / (name + ".out")};
  for (int alternative = 0; alternative <= last_alternative; ++alternative)
    paths.push_back(folder / fmt::format("{}_{}.out", name, alternative));

  return paths;
}

std::vector<ExpectedTranscript> read_transcripts(const std::filesystem::path& folder, const std::string& name) {
  const std::vector<std::filesystem::path> paths = transcript_paths(folder, name);
  std::vector<ExpectedTranscript> transcripts;
  for (const std::filesystem::path& path : paths) {
    std::error_code ignored;
    if (std::filesystem::exists(path, ignored)) transcripts.push_back(read_transcript(path));
  }

  if (transcripts.empty()) throw InputError(printable("--expected: there is no " + paths.front().string()));
  return transcripts;
}

std::string transcript_difference(const std::vector<ExpectedTranscript>& expected, const std::string& actual) {
  const ExpectedTranscript* nearest = nullptr;
  std::vector<std::string> hunks;
  for (const ExpectedTranscript& candidate : expected) {
    if (candidate.text == actual) return "";

    std::vector<std::string> candidate_hunks = hunks_of(candidate.text, actual);
    const bool is_nearer = nearest == nullptr || candidate_hunks.size() < hunks.size();
    if (is_nearer) {
      nearest = &candidate;
      hunks = std::move(candidate_hunks);
    }
  }

  std::string text = fmt::format("--- {}\n+++ this run\n", nearest == nullptr ? "" : printable(nearest->name));
  const std::size_t shown = std::min(hunks.size(), most_hunks_shown);
  for (std::size_t i = 0; i < shown; ++i) text += hunks[i];
  if (shown < hunks.size()) text += fmt::format("... and {}\n", counted(hunks.size() - shown, "more permutation"));
  return text;
}

}  // namespace isoprobe
