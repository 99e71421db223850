#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace isoprobe {

/// What isolationtester printed for a spec, as saved in an .out file.
struct ExpectedTranscript {
  std::string name;  ///< The path of the file.
  std::string text;
};

/// NAME.out and its alternatives NAME_0.out to NAME_9.out.
[[nodiscard]] std::vector<std::filesystem::path> transcript_paths(const std::filesystem::path& folder,
                                                                  const std::string& name);

/// Those of them that exist. Throws InputError if none does.
[[nodiscard]] std::vector<ExpectedTranscript> read_transcripts(const std::filesystem::path& folder,
                                                               const std::string& name);

/// Empty if `actual` is one of `expected`; otherwise how it differs from the nearest, permutation by permutation.
[[nodiscard]] std::string transcript_difference(const std::vector<ExpectedTranscript>& expected,
                                                const std::string& actual);

}  // namespace isoprobe
