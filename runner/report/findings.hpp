#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

/// Sentences and figures that every format tells alike. They are raw text: each format escapes them in its own way.
namespace isoprobe {

/// The servers' versions, in the order of first appearance.
[[nodiscard]] std::vector<std::string> servers_of(const std::vector<Result>& results);

/// The engine of the first result from `server`, or nothing if there is none.
[[nodiscard]] std::string engine_of(const std::vector<Result>& results, const std::string& server);

/// The command that gave the result. One that was not judged may pass for a result of `run`.
[[nodiscard]] std::string command_of(const Result& result);

/// "prevented (T2 aborts with CAUSE; a step waits)"
[[nodiscard]] std::string summary_of(const Result& result);

/// "1,250", or "2.5" for a low rate.
[[nodiscard]] std::string rate_text(double per_second);

/// "group/scenario under strategy", with the server if `name_server`.
[[nodiscard]] std::string label_of(const Result& result, bool name_server);

/// What follows a run's timeline: the two answers, the proof, the notes.
[[nodiscard]] std::vector<std::string> conclusions_of(const Result& result);

/// What a search found beyond the run that it shows: its race aborts, and how far its verdict can be trusted.
[[nodiscard]] std::vector<std::string> search_findings_of(const Result& result);

/// Whether the run differs from its expected file in a way that no known bug explains.
[[nodiscard]] inline bool is_unexpected(const Result& result) {
  return result.expected.status == Expectation::Status::differs;
}

/// "step 6 T2: …", "  expected: …", "  actual: …" for each difference.
[[nodiscard]] std::vector<std::string> difference_lines(const Expectation& expectation);

/// A heading with its lines.
struct Remark {
  std::string heading;
  std::vector<std::string> lines;
};

/// Errors, mismatches, known bugs and doubtful aborts; results with the same story are told once. Then what a scan has
/// left open.
[[nodiscard]] std::vector<Remark> remarks_on(const Report& report);

/// "98 results on ENGINE 15.18: 70 prevented, 28 occurred. As expected: 98."
[[nodiscard]] std::string tally_of(const Report& report);

/// One sentence on a fuzz result.
[[nodiscard]] std::string fuzz_sentence(const Result& result);

}  // namespace isoprobe
