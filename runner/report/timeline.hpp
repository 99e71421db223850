#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// What one session did at one moment of a run.
struct Moment {
  enum class Tone { sql, added, reply, wait, error, aside };
  struct Line {
    Tone tone;
    std::string text;
  };

  std::size_t lane = 0;  ///< In Result::sessions.
  std::size_t step = 0;
  bool resumes = false;  ///< It is the second half of a step that waited.
  bool blocks = false;   ///< It is the first.
  std::vector<Line> lines;
};

/// The steps of a run in the order in which things happened.
[[nodiscard]] std::vector<Moment> timeline_of(const Result& result);

/// The width of a transcript that goes into a file, not to a terminal.
inline constexpr std::size_t width_in_files = 100;

/// The timeline as printable text with a column for each session, then the final tables.
[[nodiscard]] std::string transcript_of(const Result& result, std::size_t width);

}  // namespace isoprobe
