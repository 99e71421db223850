// The command that works on saved results: report.

#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/publish.hpp"
#include "runner/model/result.hpp"
#include "runner/report/json.hpp"
#include "runner/report/matrix.hpp"
#include "runner/report/merge.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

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

Exit report_command(const Arguments& arguments, Console& console) {
  for (const Output& output : arguments.outputs) {
    check_writable(output.path);
    for (const std::string& input : arguments.paths) check_distinct(output.path, input);
    if (arguments.diff && output.format->render_differences == nullptr)
      throw InputError("--diff writes table, markdown or json");
  }

  if (arguments.diff) return report_differences(arguments, console);
  return publish(read_merged(arguments.paths), arguments, console);
}

}  // namespace isoprobe
