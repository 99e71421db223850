#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/engines.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/inputs.hpp"
#include "runner/cli/publish.hpp"
#include "runner/model/result.hpp"
#include "runner/model/scenario.hpp"
#include "runner/report/formats/json.hpp"
#include "runner/report/matrix.hpp"
#include "runner/report/merge.hpp"
#include "runner/strategy/strategy.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

// The commands that work on scenario files and need no server: check, list and new.

// The command that works on saved results: report.

namespace isoprobe {
namespace {

constexpr std::size_t list_width = 100;
constexpr std::size_t list_indent = 4;

/// What `isoprobe new` writes.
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

/// The last line of a check that found no certain error.
std::string check_summary(std::size_t scenarios, std::size_t parse_problems) {
  const std::string checked = counted(scenarios, "scenario") + " checked";
  if (parse_problems == 0) return checked + ", no errors\n";
  return fmt::format("{}; a server will refuse {}, unless the syntax is newer than PostgreSQL 15\n", checked,
                     counted(parse_problems, "statement"));
}

std::string indented_line(const std::string& line) { return std::string(list_indent, ' ') + line + "\n"; }

/// "group/name  [anomaly]", and the description below it.
std::string list_entry(const Scenario& scenario) {
  std::string heading = scenario.group.empty() ? scenario.name : scenario.group + "/" + scenario.name;
  if (scenario.anomaly != scenario.name) heading += "  [" + scenario.anomaly + "]";

  std::string text = printable(heading) + "\n";
  for (const std::string& line : wrap(squeeze(scenario.description), list_width - list_indent)) {
    if (!line.empty()) text += indented_line(line);
  }
  return text;
}

/// A bare name goes under scenarios/. One with a folder or a YAML extension is a path.
std::filesystem::path new_scenario_path(const std::filesystem::path& name) {
  if (!name.has_filename()) throw InputError("name the new scenario");
  if (has_yaml_extension(name)) return name;
  return (name.has_parent_path() ? "" : "scenarios/") + name.string() + ".yaml";
}

Report read_result_file(const std::string& path) {
  return read_report(path, Source::read(path, limits::result_file_bytes).text());
}

Report read_merged(const std::vector<std::string>& paths) {
  std::vector<NamedReport> reports;
  reports.reserve(paths.size());
  for (const std::string& path : paths) reports.push_back({path, read_result_file(path)});
  return merge_reports(std::move(reports));
}

/// `report --diff BEFORE AFTER`
Exit report_differences(const Arguments& arguments, Console& console) {
  const std::vector<Result> before = read_merged({arguments.paths[0]}).results;
  const std::vector<Result> after = read_merged({arguments.paths[1]}).results;

  const std::set<std::string> earlier = commands_of(before);
  const std::set<std::string> later = commands_of(after);
  const bool share_command =
      std::find_first_of(earlier.begin(), earlier.end(), later.begin(), later.end()) != earlier.end();
  if (!share_command && !earlier.empty() && !later.empty()) {
    throw InputError(
        printable(fmt::format("--diff: {} is from isoprobe {}, and {} from isoprobe {}; only like results compare",
                              arguments.paths[0], *earlier.begin(), arguments.paths[1], *later.begin())));
  }

  const auto differences = run_differences(before, after);
  for (const Output& output : arguments.outputs)
    write_file(output.path, output.format->render_differences(differences));

  if (has_errors(before) || has_errors(after)) {
    console.warn("some results are errors, so their cells could not be compared");
    return Exit::not_judged;
  }
  return differences.empty() ? Exit::ok : Exit::differs;
}

}  // namespace

Exit check_command(const Arguments& arguments, Console& console) {
  const Inputs inputs = read_inputs(arguments, dialect_of(default_engine), ExpectedFiles::read);

  std::size_t parse_problems = 0;
  bool broken = false;
  for (const Scenario& scenario : inputs.scenarios) {
    for (const ScenarioNote& note : scenario.notes) {
      console.say(printable(scenario.path.string() + ": warning: " + note.text));
    }
    for (const ParseProblem& problem : scenario.parse_problems) {
      console.say(problem.diagnostic);
      if (problem.certain) broken = true;
      ++parse_problems;
    }
  }
  if (broken) return Exit::bad_input;

  write_stdout(check_summary(inputs.scenarios.size(), parse_problems));
  return Exit::ok;
}

Exit list_command(const Arguments& arguments, Console& /*console*/) {
  const Inputs inputs = read_inputs(arguments, dialect_of(default_engine), ExpectedFiles::skip);
  std::string text;
  for (const Scenario& scenario : inputs.scenarios) text += list_entry(scenario);

  if (arguments.paths.empty()) {
    text += "\nStrategies:\n";
    for (const Strategy& strategy : all_strategies())
      text += indented_line(strategy.name + (strategy.is_default ? " (default)" : ""));
    text += "On MariaDB and MySQL, the four levels are the defaults.\n";
  }

  write_stdout(text);
  return Exit::ok;
}

Exit new_command(const Arguments& arguments, Console& /*console*/) {
  const std::filesystem::path path = new_scenario_path(arguments.paths.at(0));
  std::error_code ignored;
  if (std::filesystem::exists(path, ignored)) throw InputError(printable(path.string() + " exists already"));
  check_writable(path);

  write_file(path, starter);
  write_stdout(printable(path.string()) + "\n");
  return Exit::ok;
}

Exit report_command(const Arguments& arguments, Console& console) {
  for (const Output& output : arguments.outputs) {
    check_writable(output.path);
    for (const std::string& input : arguments.paths) check_distinct(output.path, input);
    if (arguments.diff && output.format->render_differences == nullptr)
      throw InputError("--diff writes table, markdown or json");
  }

  if (arguments.diff) return report_differences(arguments, console);
  const Report report = read_merged(arguments.paths);
  const auto is_of_scenario = [](const Result& result) { return result.strategy != as_written_strategy; };
  if (arguments.writes("sarif") && std::any_of(report.results.begin(), report.results.end(), is_of_scenario))
    throw InputError("sarif is only for the results of race and scan");
  return publish(report, arguments, console);
}

}  // namespace isoprobe
