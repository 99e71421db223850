#include <fmt/format.h>

#include <cstddef>
#include <string>
#include <string_view>

#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/timeline.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Text that stays text in an element or an attribute.
std::string xml_text(std::string_view raw, bool keep_newlines = false) {
  constexpr std::string_view markup = "<>&\"'";

  std::string text;
  for (const char c : printable(raw, keep_newlines)) {
    if (markup.find(c) == std::string_view::npos) {
      text += c;
    } else {
      text += fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return text;
}

/// Enough to understand a failure from the build's log alone.
std::string failure_text(const Result& result) {
  std::string text;
  for (const std::string& line : difference_lines(result.expected)) text += line + "\n";
  if (result.fuzz) text += result.fuzz->scenario;
  if (!text.empty()) text += "\n";

  text += transcript_of(result, width_in_files);
  for (const std::string& line : conclusions_of(result)) text += line + "\n";
  return text;
}

std::string failure_element(const Result& result) {
  const std::string message = is_unexpected(result) ? "differs from the expected outcome" : summary_of(result);
  return fmt::format("<failure message=\"{}\">{}</failure>", xml_text(message), xml_text(failure_text(result), true));
}

std::string success_element(const Result& result) {
  std::string output = summary_of(result);
  if (!result.known_bug.empty()) output += ": " + result.known_bug;
  return fmt::format("<system-out>{}</system-out>", xml_text(output));
}

/// The test cases of one server.
struct JunitSuite {
  std::string cases;  ///< As XML.
  std::size_t tests = 0;
  std::size_t failures = 0;
  std::size_t errors = 0;
  std::size_t skipped = 0;

  void add(const Result& result, bool fail_on_anomaly) {
    std::string body;
    if (result.verdict == Verdict::error) {
      ++errors;
      body = fmt::format("<error message=\"{}\"/>", xml_text(result.reason));
    } else if (is_failure(result, fail_on_anomaly)) {
      ++failures;
      body = failure_element(result);
    } else if (result.verdict == Verdict::not_applicable) {
      ++skipped;
      body = fmt::format("<skipped message=\"{}\"/>", xml_text(result.reason));
    } else {
      body = success_element(result);
    }

    ++tests;
    cases += fmt::format("    <testcase classname=\"{}\" name=\"{}\">{}</testcase>\n", xml_text(result.title()),
                         xml_text(result.strategy), body);
  }

  [[nodiscard]] std::string element(const std::string& name) const {
    return fmt::format(
        "  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\">\n"
        "{}"
        "  </testsuite>\n",
        xml_text(name), tests, failures, errors, skipped, cases);
  }
};

}  // namespace

std::string render_junit(const Report& report, const RenderOptions& options) {
  std::string text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"isoprobe\">\n";
  for (const std::string& server : servers_of(report.results)) {
    JunitSuite suite;
    for (const Result& result : report.results) {
      if (result.server == server) suite.add(result, options.fail_on_anomaly);
    }
    text += suite.element(engine_of(report.results, server) + " " + server);
  }
  return text + "</testsuites>\n";
}

}  // namespace isoprobe
