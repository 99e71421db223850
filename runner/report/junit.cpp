#include <fmt/format.h>

#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/timeline.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

std::string xml_text(std::string_view raw, bool keep_newlines = false) {
  std::string text;
  for (const char c : printable(raw, keep_newlines)) {
    text += std::string_view("<>&\"'").find(c) == std::string_view::npos ? std::string(1, c)
                                                                         : fmt::format("&#{};", static_cast<int>(c));
  }
  return text;
}

std::string failure_text(const Result& result) {
  std::string text;
  for (const std::string& line : difference_lines(result.expected)) text += line + "\n";
  if (result.fuzz) text += result.fuzz->scenario;
  text += (text.empty() ? "" : "\n") + transcript_of(result, width_in_files);
  for (const std::string& line : conclusions_of(result)) text += line + "\n";
  return text;
}

struct Suite {
  std::string cases;
  std::size_t tests = 0;
  std::size_t failures = 0;
  std::size_t errors = 0;
  std::size_t skipped = 0;

  void add(const Result& result, bool fail_on_anomaly) {
    std::string body =
        fmt::format("<system-out>{}</system-out>",
                    xml_text(summary_of(result) + (result.known_bug.empty() ? "" : ": " + result.known_bug)));
    ++tests;
    if (result.verdict == Verdict::error) {
      ++errors;
      body = fmt::format("<error message=\"{}\"/>", xml_text(result.reason));
    } else if (is_failure(result, fail_on_anomaly)) {
      ++failures;
      const bool differs = result.expected.status == Expectation::Status::differs;
      body = fmt::format("<failure message=\"{}\">{}</failure>",
                         differs ? "differs from the expected outcome" : xml_text(summary_of(result)),
                         xml_text(failure_text(result), true));
    } else if (result.verdict == Verdict::not_applicable) {
      ++skipped;
      body = fmt::format("<skipped message=\"{}\"/>", xml_text(result.reason));
    }
    cases += fmt::format("    <testcase classname=\"{}\" name=\"{}\">{}</testcase>\n", xml_text(result.title()),
                         xml_text(result.strategy), body);
  }
};

}  // namespace

std::string render_junit(const Report& report, const RenderOptions& options) {
  std::string text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"isoprobe\">\n";
  for (const std::string& server : servers_of(report.results)) {
    Suite suite;
    for (const Result& result : report.results) {
      if (result.server == server) suite.add(result, options.fail_on_anomaly);
    }
    text += fmt::format(
        "  <testsuite name=\"PostgreSQL {}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\">\n{}  "
        "</testsuite>\n",
        xml_text(server), suite.tests, suite.failures, suite.errors, suite.skipped, suite.cases);
  }
  return text + "</testsuites>\n";
}

}  // namespace isoprobe
