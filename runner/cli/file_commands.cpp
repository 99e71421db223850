#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/inputs.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/json.hpp"
#include "runner/report/merge.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t list_width = 100;

constexpr const char* starter = R"(description: Two sessions read a counter and write back one more.
setup: |
  create table counter (id int primary key, value int);
  insert into counter values (1, 10);
# Plain SQL, in the order in which it starts. Each strategy supplies the isolation level and the locks.
steps:
  - T1: begin
  - T2: begin
  - T1: select value from counter where id = 1
    into: a
  - T2: select value from counter where id = 1
    into: b
  - T1: update counter set value = ${a} + 1 where id = 1
  - T2: update counter set value = ${b} + 1 where id = 1
  - T1: commit
  - T2: commit
# A run counts as an anomaly if no serial order gives its result. To name the bad outcome yourself:
# occurs_if: ${T1.committed} and ${T2.committed} and (select value from counter) = 11
)";

bool wants_colour() {
  const char* refusal = std::getenv("NO_COLOR");
  return is_terminal(STDOUT_FILENO) && (refusal == nullptr || *refusal == '\0');
}

Report read_merged(const std::vector<std::string>& paths) {
  std::vector<NamedReport> reports;
  reports.reserve(paths.size());
  for (const std::string& path : paths)
    reports.push_back({path, read_report(path, Source::read(path, limits::result_file_bytes).text())});
  return merge_reports(std::move(reports));
}

}  // namespace

Exit publish(const Report& report, const Arguments& arguments, Console& console) {
  Exit exit = Exit::ok;
  for (const Result& result : report.results) {
    if (is_failure(result, arguments.fail_on_anomaly)) exit = Exit::differs;
  }
  if (has_errors(report.results)) exit = Exit::not_judged;
  const auto to_stdout = [](const Output& output) { return output.path.empty(); };
  bool stdout_free = std::none_of(arguments.outputs.begin(), arguments.outputs.end(), to_stdout);
  if (stdout_free) {
    for (const Remark& remark : remarks_on(report.results)) {
      console.warn(remark.heading);
      for (const std::string& line : remark.lines) console.say("  " + printable(line));
    }
    console.warn(tally_of(report));
  }
  for (const Output& output : arguments.outputs) {
    const std::string text = output.format->render(
        report, {arguments.verbose, to_stdout(output) && wants_colour(), arguments.fail_on_anomaly});
    try {
      write_file(output.path, text);
    } catch (const WriteError& error) {
      exit = Exit::not_judged;
      console.warn(error.what() + std::string(stdout_free ? "; the results follow on standard output" : ""));
      if (std::exchange(stdout_free, false)) write_file({}, text);
    }
  }
  return exit;
}

Exit report_command(const Arguments& arguments, Console& console) {
  for (const Output& output : arguments.outputs) {
    check_writable(output.path);
    if (arguments.diff && output.format->render_differences == nullptr)
      throw InputError("--diff writes table, markdown or json");
  }
  if (!arguments.diff) return publish(read_merged(arguments.paths), arguments, console);
  const std::vector<Result> before = read_merged({arguments.paths[0]}).results;
  const std::vector<Result> after = read_merged({arguments.paths[1]}).results;
  const auto differences = run_differences(before, after);
  for (const Output& output : arguments.outputs)
    write_file(output.path, output.format->render_differences(differences));
  if (has_errors(before) || has_errors(after)) {
    console.warn("some results are errors, so their cells could not be compared");
    return Exit::not_judged;
  }
  return differences.empty() ? Exit::ok : Exit::differs;
}

Exit check_command(const Arguments& arguments, Console& console) {
  const Inputs inputs = read_inputs(arguments, true);
  std::size_t parse_problems = 0;
  bool broken = false;
  for (const Scenario& scenario : inputs.scenarios) {
    for (const std::string& caution : scenario.notes)
      console.say(printable(scenario.path.string() + ": warning: " + caution));
    for (const ParseProblem& doubt : scenario.parse_problems) {
      console.say(doubt.diagnostic);
      broken = broken || doubt.certain;
      ++parse_problems;
    }
  }
  if (broken) return Exit::bad_input;
  write_file({},
             fmt::format("{} checked{}\n", counted(inputs.scenarios.size(), "scenario"),
                         parse_problems == 0
                             ? ", no errors"
                             : fmt::format("; a server will refuse {}, unless the syntax is newer than PostgreSQL 15",
                                           counted(parse_problems, "statement"))));
  return Exit::ok;
}

Exit list_command(const Arguments& arguments, Console& /*console*/) {
  std::string text;
  for (const Scenario& scenario : read_inputs(arguments, false).scenarios) {
    text += printable((scenario.group.empty() ? "" : scenario.group + "/") + scenario.name +
                      (scenario.anomaly == scenario.name ? "" : "  [" + scenario.anomaly + "]")) +
            "\n";
    for (const std::string& line : wrap(squeeze(scenario.description), list_width - 4))
      text += line.empty() ? "" : "    " + line + "\n";
  }
  if (arguments.paths.empty()) {
    text += "\nStrategies:\n";
    for (const Strategy& strategy : all_strategies())
      text += "    " + strategy.name + (strategy.is_default ? " (default)\n" : "\n");
  }
  write_file({}, text);
  return Exit::ok;
}

Exit new_command(const Arguments& arguments, Console& /*console*/) {
  std::filesystem::path path = arguments.paths.at(0);
  if (!path.has_filename()) throw InputError("name the new scenario");
  if (path.extension() != ".yaml" && path.extension() != ".yml")
    path = (path.has_parent_path() ? "" : "scenarios/") + path.string() + ".yaml";
  std::error_code ignored;
  if (std::filesystem::exists(path, ignored)) throw InputError(printable(path.string() + " exists already"));
  check_writable(path);
  write_file(path, starter);
  write_file({}, printable(path.string()) + "\n");
  return Exit::ok;
}

}  // namespace isoprobe
