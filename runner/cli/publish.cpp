#include "runner/cli/publish.hpp"

#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <cstdlib>
#include <string>
#include <vector>

#include "runner/cli/files.hpp"
#include "runner/report/claims.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/gates.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Letters, digits and _ may stay in a file's name, and so may the bytes of a character beyond ASCII.
bool is_unfit_for_file_name(char c) {
  const auto byte = static_cast<unsigned char>(c);
  const bool is_ascii = byte < 0x80;
  return is_ascii && std::isalnum(byte) == 0 && c != '_';
}

bool wants_colour() {
  const char* no_color = std::getenv("NO_COLOR");
  const bool refused = no_color != nullptr && *no_color != '\0';
  return is_terminal(STDOUT_FILENO) && !refused;
}

Gates gates_of(const Arguments& arguments) {
  // `report` runs no strategy, and has all the results before it.
  const bool several_strategies = arguments.command != "report" && arguments.has_several_strategies();
  return {arguments.fail_on_anomaly, arguments.require_safe, arguments.fail_on_abort, several_strategies};
}

/// Says why each result that does not pass the gates does not, and gives the exit code for that.
Exit enforce(const Gates& gates, const Report& report, Console& console) {
  const std::vector<Result>& results = report.results;
  const auto counts_no_race_aborts = [](const Result& result) {
    return was_judged(result) && !result.inside && !result.stress;
  };
  if (!gates.fail_on_abort.empty() && std::any_of(results.begin(), results.end(), counts_no_race_aborts)) {
    console.warn("--fail-on-abort: some results have no count of race aborts, so they were not checked");
  }

  Exit exit = Exit::ok;
  bool has_new_race = false;

  const bool name_server = servers_of(results).size() > 1;
  for (const Objection& objection : objections_to(report, gates)) {
    const std::string label = objection.result == nullptr ? "" : label_of(*objection.result, name_server) + ": ";
    if (!objection.flag.empty()) console.warn(objection.flag + ": " + label + objection.message);
    exit = worse_of(exit, objection.unproven ? Exit::not_judged : Exit::differs);
    has_new_race = has_new_race || (report.scan && !objection.unproven);
  }
  // Among the many pairs of a scan, one that is not judged takes nothing from a race that has been shown.
  return has_new_race ? Exit::differs : exit;
}

/// The gist of the report on standard error, for a user who would otherwise see nothing of it.
void print_summary(const Report& report, Console& console) {
  for (const Remark& remark : remarks_on(report)) {
    console.warn(remark.heading);
    for (const std::string& line : remark.lines) console.say("  " + printable(line));
  }
  console.warn(tally_of(report));
}

}  // namespace

bool saves_one_file(const Arguments& arguments) { return has_yaml_extension(arguments.save); }

std::filesystem::path save_path(const Arguments& arguments, const Result& result) {
  if (saves_one_file(arguments)) return arguments.save;

  std::string name = result.title() + "-" + result.strategy;
  if (arguments.servers.size() > 1) name += "-" + result.server;
  std::replace_if(name.begin(), name.end(), is_unfit_for_file_name, '-');
  return std::filesystem::path(arguments.save) / (name + ".yaml");
}

Saved save_all(const std::vector<FileToSave>& files, const std::string& noun) {
  if (files.empty()) return {"no " + noun + " needed writing", {}};

  std::vector<std::string> faults;
  for (const FileToSave& file : files) {
    try {
      write_file(file.path, file.text);
    } catch (const WriteError& error) {
      faults.emplace_back(error.what());
    }
  }
  const bool saved_the_only_one = faults.empty() && files.size() == 1;
  return {"wrote " + (saved_the_only_one ? files.front().path.string() : counted(files.size() - faults.size(), noun)),
          faults};
}

Exit publish(const Report& report, const Arguments& arguments, Console& console, const Saved& saved) {
  RenderOptions options{.verbose = arguments.verbose, .gates = gates_of(arguments), .faults = saved.faults};

  bool stdout_free = std::none_of(arguments.outputs.begin(), arguments.outputs.end(),
                                  [](const Output& output) { return output.is_stdout(); });
  if (stdout_free) print_summary(report, console);

  // JUnit comes last, since it also tells of the files that could not be written.
  std::vector<Output> outputs = arguments.outputs;
  std::stable_partition(outputs.begin(), outputs.end(),
                        [](const Output& output) { return output.format->name != "junit"; });
  for (const Output& output : outputs) {
    options.colour = output.is_stdout() && wants_colour();
    const std::string text = output.format->render(report, options);

    try {
      write_file(output.path, text);
    } catch (const WriteError& error) {
      options.faults.emplace_back(error.what());
      // The results may have taken long to get, so standard output takes the first that has nowhere else to go.
      console.warn(error.what() + std::string(stdout_free ? "; the results follow on standard output" : ""));
      if (stdout_free) write_stdout(text);
      stdout_free = false;
    }
  }
  const Exit exit = enforce(options.gates, report, console);
  for (const std::string& fault : saved.faults) console.warn(fault);
  if (!saved.summary.empty()) console.warn(saved.summary);
  return options.faults.empty() ? exit : Exit::not_judged;
}

}  // namespace isoprobe
