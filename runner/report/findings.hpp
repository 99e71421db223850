#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

/// Sentences and figures that every format tells alike. They are raw text: each format escapes them in its own way.
namespace isoprobe {

/// What follows a run's timeline: the two answers, the proof, the notes.
[[nodiscard]] std::vector<std::string> conclusions_of(const Result& result);

/// A heading with its lines.
struct Remark {
  std::string heading;
  std::vector<std::string> lines;
};

/// Errors, mismatches, known bugs and doubtful aborts; results with the same story are told once.
[[nodiscard]] std::vector<Remark> remarks_on(const std::vector<Result>& results);

/// "step 6 T2: …", "  expected: …", "  actual: …" for each difference.
[[nodiscard]] std::vector<std::string> difference_lines(const Expectation& expectation);

/// "98 results on PostgreSQL 15.18: 70 prevented, 28 occurred. All 98 are as expected."
[[nodiscard]] std::string tally_of(const Report& report);

/// The explorations of one scenario on one server.
struct Survey {
  std::string heading;
  std::vector<const Result*> results;
  std::vector<std::vector<std::string>> table;  ///< The first row names the columns.
  const Result* example = nullptr;              ///< The failure most worth showing.
  std::vector<std::string> advice;
};

[[nodiscard]] std::vector<Survey> surveys_of(const std::vector<Result>& results);

/// One sentence on a fuzz result.
[[nodiscard]] std::string fuzz_sentence(const Result& result);

/// What came back for a statement: its rows, its tag, or nothing for one that merely worked.
[[nodiscard]] std::string reply_text(const Sent& sent);

}  // namespace isoprobe
