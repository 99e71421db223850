#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "runner/report/claims.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/gates.hpp"
#include "runner/report/race_aborts.hpp"
#include "runner/report/transcript.hpp"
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

/// The examples of those aborts that the gates fail on.
std::string failing_aborts_text(const Result& result, const Gates& gates) {
  std::string text;
  for (const AbortExample& example : result.race_abort_examples) {
    if (!gates.fails_on(example.cause)) continue;

    text += "\n" + ShownAbort{&result, &example}.heading(false) + "\n" + transcript_of(result, example, width_in_files);
    for (const std::string& line : example.explanation) text += line + "\n";
  }
  return text;
}

/// Enough to understand a failure from the build's log alone.
std::string failure_text(const Result& result, const Gates& gates) {
  std::string text;
  for (const std::string& line : difference_lines(result.expected)) text += line + "\n";
  for (const std::string& line : search_findings_of(result)) text += line + "\n";
  if (result.fuzz) text += result.fuzz->scenario;

  // Without an anomaly, the run that a search shows is just any run.
  const bool run_tells = result.verdict == Verdict::occurred || !(result.orders || result.stress);
  if (run_tells) {
    if (!text.empty()) text += "\n";
    const std::string key_steps = key_transcript_of(result, width_in_files);
    text += key_steps.empty() ? transcript_of(result, width_in_files) : key_steps;
    for (const std::string& line : conclusions_of(result)) text += line + "\n";
  }
  if (result.race && !result.race->replay.empty()) text += "To run it again: " + result.race->replay + "\n";
  return text + failing_aborts_text(result, gates);
}

std::string success_element(const Result& result) {
  std::string output = summary_of(result);
  if (!result.known_bug.empty()) output += ": " + result.known_bug;
  if (is_unproven(result) && result.orders) output += ": " + reason_of(result);

  output = xml_text(output);
  for (const std::string& line : search_findings_of(result)) output += "\n" + xml_text(line);
  return fmt::format("<system-out>{}</system-out>", output);
}

/// The test cases of one server.
struct JunitSuite {
  std::string cases;  ///< As XML.
  std::size_t tests = 0;
  std::size_t failures = 0;
  std::size_t errors = 0;
  std::size_t skipped = 0;

  /// `objections` are those to this result.
  void add(const Result& result, const std::string& name, const std::vector<Objection>& objections,
           const RenderOptions& options) {
    std::string message;
    for (const Objection& each : objections) message += (message.empty() ? "" : "; ") + each.message;
    const bool unproven =
        std::any_of(objections.begin(), objections.end(), [](const Objection& each) { return each.unproven; });

    std::string body;
    if (result.verdict == Verdict::error && !result.incomplete) {
      ++errors;
      body = fmt::format("<error message=\"{}\"/>", xml_text(result.reason));
    } else if (!objections.empty()) {
      ++(unproven ? errors : failures);
      body = fmt::format("<{0} message=\"{1}\">{2}</{0}>", unproven ? "error" : "failure", xml_text(message),
                         xml_text(failure_text(result, options.gates), true));
    } else if (result.verdict == Verdict::not_applicable) {
      ++skipped;
      body = fmt::format("<skipped message=\"{}\"/>", xml_text(result.reason));
    } else {
      body = success_element(result);
    }

    add_case(result.title(), name, body);
  }

  /// `fault` is empty if nothing speaks against it.
  void add(const PairReport& candidate, const std::string& fault) {
    const std::string output = candidate.status == PairStatus::safe ? "safe" : "bounded: " + candidate.reason;
    if (!fault.empty()) ++errors;
    add_case(fmt::format("scan/{} [{}]", candidate.pair.label(), candidate.pair.id), as_written_strategy,
             fault.empty() ? fmt::format("<system-out>{}</system-out>", xml_text(output))
                           : fmt::format("<error message=\"{}\"/>", xml_text(fault)));
  }

  void add_case(const std::string& title, const std::string& name, const std::string& body) {
    ++tests;
    cases += fmt::format("    <testcase classname=\"{}\" name=\"{}\">{}</testcase>\n", xml_text(title), xml_text(name),
                         body);
  }

  [[nodiscard]] std::string element(const std::string& name) const {
    return fmt::format(
        "  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\">\n"
        "{}"
        "  </testsuite>\n",
        xml_text(name), tests, failures, errors, skipped, cases);
  }
};

/// The strategy, and whatever else it takes for no two test cases to share their class and name: CI shows only one
/// then.
std::vector<std::string> case_names(const std::vector<Result>& results) {
  const bool name_server = servers_of(results).size() > 1;
  const bool name_command = commands_of(results).size() > 1;
  std::map<std::pair<std::string, std::string>, std::size_t> uses;
  std::vector<std::string> names;
  for (const Result& result : results) {
    const std::string name = result.strategy + (name_server ? " on " + result.server_name() : "") +
                             (name_command ? " (" + command_of(result) + ")" : "");
    const std::size_t number = ++uses[{result.title(), name}];
    names.push_back(number == 1 ? name : fmt::format("{} #{}", name, number));
  }
  return names;
}

}  // namespace

std::string render_junit(const Report& report, const RenderOptions& options) {
  std::map<const Result*, std::vector<Objection>> objections;
  std::map<const PairReport*, std::string> faults_of_pairs;
  for (const Objection& each : objections_to(report, options.gates)) {
    if (each.pair == nullptr) objections[each.result].push_back(each);
    if (each.pair != nullptr) faults_of_pairs[each.pair] = each.message;
  }

  std::string text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"isoprobe\">\n";
  const std::vector<std::string> names = case_names(report.results);
  for (const std::string& server : servers_of(report.results)) {
    JunitSuite suite;
    for (std::size_t i = 0; i < names.size(); ++i) {
      const Result& result = report.results[i];
      if (result.server == server) suite.add(result, names[i], objections[&result], options);
    }
    text += suite.element(engine_of(report.results, server) + " " + server);
  }
  if (report.scan) {
    JunitSuite suite;
    for (const PairReport& pair : report.scan->candidates) {
      if (pair.status != PairStatus::raced) suite.add(pair, faults_of_pairs[&pair]);
    }
    text += suite.element("pairs with no race");
  }

  std::vector<std::string> faults = options.faults;
  for (const Objection& objection : objections[nullptr]) faults.push_back(objection.message);
  if (!faults.empty()) {
    Result command;
    command.scenario = "isoprobe";
    command.reason = fmt::format("{}", fmt::join(faults, "; "));
    JunitSuite suite;
    suite.add(command, "the command", {}, options);
    text += suite.element("isoprobe");
  }
  return text + "</testsuites>\n";
}

}  // namespace isoprobe
