#include "runner/report/timeline.hpp"

#include <cstddef>
#include <string>
#include <vector>

#include "runner/report/transcript.hpp"
#include "tests/reading.hpp"

namespace isoprobe {
namespace {

StepResult timed_step(std::size_t number, const char* session, const std::vector<std::string>& statements, int started,
                      int finished) {
  StepResult step;
  step.number = number;
  step.session = session;
  step.status = "done";
  step.started = started;
  step.finished = finished;
  for (const std::string& sql : statements) step.sent.emplace_back().sql = sql;
  return step;
}

/// The timeline's lines, with a bar after each.
std::string story_of(const std::vector<StepResult>& steps) {
  std::string story;
  for (const Moment& moment : timeline_of({"A", "B"}, steps)) {
    for (const Moment::Line& line : moment.lines) story += line.text + "|";
  }
  return story;
}

TEST_CASE("an interrupted step gives its result after what got in") {
  Result result;
  result.sessions = {"A", "B"};
  result.steps = {timed_step(1, "A", {"a"}, 1, 6), timed_step(2, "B", {"b"}, 3, 4)};
  result.steps[0].sent[0].tag = "UPDATE 2";
  result.steps[0].pauses = {{"here", 0, true, 2, 5}};

  CHECK(transcript_of(result, 55) ==
        "     A                        B\n"
        "  1  a\n"
        "     ⏸ interrupted here\n"
        "  2  ┆                        b\n"
        "  1  ▶ goes on\n"
        "     → UPDATE 2\n");
}

TEST_CASE("a step can pause in a statement and before the next") {
  StepResult step = timed_step(1, "A", {"a", "commit"}, 1, 10);
  step.pauses = {{"inside", 0, true, 2, 5}, {"before commit", 1, false, 6, 9}};

  CHECK(story_of({step, timed_step(2, "B", {"b"}, 3, 4), timed_step(3, "B", {"c"}, 7, 8)}) ==
        "a|interrupted inside|b|goes on|interrupted before commit|c|goes on|commit|");
}

TEST_CASE("the clock says whether a statement waited before its pause or after it") {
  StepResult step = timed_step(1, "A", {"a"}, 1, 8);
  step.sent[0].waited = true;
  const StepResult last = timed_step(3, "B", {"c"}, 5, 6);

  step.pauses = {{"here", 0, true, 4, 7}};
  CHECK(story_of({step, timed_step(2, "B", {"b"}, 2, 3), last}) == "a|waits|b|goes on|interrupted here|c|goes on|");

  step.pauses = {{"here", 0, true, 2, 5}};
  CHECK(story_of({step, timed_step(2, "B", {"b"}, 3, 4), timed_step(3, "B", {"c"}, 6, 7)}) ==
        "a|interrupted here|b|goes on|waits|c|goes on|");
}

TEST_CASE("the steps of a failed try are marked, and come before the next try") {
  StepResult failed = timed_step(1, "A", {"a"}, 1, 2);
  failed.retried = true;

  CHECK(story_of({failed, timed_step(1, "A", {"a"}, 5, 6), timed_step(2, "B", {"b"}, 3, 4)}) ==
        "(a try that fails)|a|b|tries again|a|");
}

}  // namespace
}  // namespace isoprobe
