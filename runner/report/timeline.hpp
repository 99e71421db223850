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
    aside,  ///< A step that did not run, or that is of a failed try.
    pause,
    resume,
    retry,  ///< A transaction starts again.
  };
  struct Line {
    Tone tone;
    std::string text;
  };

  std::size_t lane = 0;  ///< The session's position in Result::sessions.
  std::size_t step = 0;
  bool blocks = false;   ///< The step then waits for another session.
  bool pauses = false;   ///< The step is then interrupted.
  bool retried = false;  ///< The step is of a try that failed.
  std::vector<Line> lines;
};

/// The steps of a run in the order in which things happened.
[[nodiscard]] std::vector<Moment> timeline_of(const std::vector<std::string>& sessions,
                                              const std::vector<StepResult>& steps);

/// The same for the key steps of a race of programs, with the name of its column beside each value. Empty for any other
/// result.
[[nodiscard]] std::vector<Moment> key_timeline_of(const Result& result);

/// The first few rows, with a count of the rest.
[[nodiscard]] std::string first_rows_text(const std::vector<Row>& rows, std::size_t more_rows);

}  // namespace isoprobe
