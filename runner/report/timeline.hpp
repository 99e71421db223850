#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// What one session did at one moment of a run.
struct Moment {
  /// What a line tells, which decides how it is marked.
  enum class Tone {
    sql,    ///< The step's own statement.
    added,  ///< A statement that the strategy or the runner added.
    reply,
    wait,
    error,
    aside  ///< A step that did not run.
  };
  struct Line {
    Tone tone;
    std::string text;
  };

  std::size_t lane = 0;  ///< The session's position in Result::sessions.
  std::size_t step = 0;
  bool blocks = false;  ///< It is the first half of a step that waited.
  std::vector<Line> lines;
};

/// The steps of a run in the order in which things happened.
[[nodiscard]] std::vector<Moment> timeline_of(const Result& result);

/// The width of a transcript that goes into a file, not to a terminal.
inline constexpr std::size_t width_in_files = 100;

/// The columns on the left of a transcript, which hold the steps' numbers.
inline constexpr std::size_t transcript_margin = 5;

/// The timeline as printable text with a column for each session, then the final tables.
[[nodiscard]] std::string transcript_of(const Result& result, std::size_t width);

}  // namespace isoprobe
