#include "runner/cli/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <system_error>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/cli/engines.hpp"
#include "runner/cli/files.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

namespace fs = std::filesystem;

/// The folder of --expected must exist, unless --update-expected is to make it.
void check_expected_folder(const Arguments& arguments) {
  if (arguments.expected.empty() || arguments.update_expected) return;

  std::error_code ignored;
  if (!fs::is_directory(arguments.expected, ignored))
    throw InputError(printable("--expected: there is no folder " + arguments.expected));
}

Source read_scenario_text(const ScenarioFile& file) {
  if (file.path.extension() == ".spec")
    throw InputError(printable(file.path.string() + " is an isolation spec; use isoprobe spec or isoprobe import"));

  return Source::read(file.path, limits::file_bytes);
}

ExpectedFile read_expected_file(const ScenarioFile& file) {
  std::error_code ignored;
  if (!fs::exists(file.expected, ignored)) return {};
  return ExpectedFile(Source::read(file.expected, limits::file_bytes));
}

/// Throws InputError if anything that the command writes is one of the scenario's files.
void check_not_overwritten(const Arguments& arguments, const ScenarioFile& file, const Scenario& scenario) {
  std::vector<fs::path> inputs = scenario.setup_files;
  inputs.insert(inputs.end(), {file.path, file.expected});
  for (const fs::path& input : inputs) {
    check_distinct(arguments.save, input);
    for (const Output& output : arguments.outputs) check_distinct(output.path, input);
  }
}

/// Results go by group and name, and two scenarios must not pass for one. So the later one is named by its path.
void claim_title(Scenario& scenario, const ScenarioFile& file, std::set<std::string>& titles) {
  if (titles.contains(scenario.group + "/" + scenario.name)) scenario.name = file.path.string();
  titles.insert(scenario.group + "/" + scenario.name);
}

/// Throws InputError if another scenario would write the same expected file. `owners` maps those to their scenarios.
void claim_expected_file(const ScenarioFile& file, std::map<std::string, fs::path>& owners) {
  const auto [owner, is_new] = owners.emplace(file.expected.string(), file.path);
  if (is_new) return;

  throw InputError(printable(fmt::format("{} and {} would share the expected file {}", owner->second.string(),
                                         file.path.string(), file.expected.string())));
}

bool is_written_in(const Dialect& dialect, const std::vector<std::string>& engines) {
  const auto speaks_it = [&](const std::string& engine) { return family_of(engine) == dialect.rules().family; };
  return engines.empty() || std::any_of(engines.begin(), engines.end(), speaks_it);
}

/// A run of the whole catalogue leaves out what is for none of its servers.
bool is_passed_over(const Arguments& arguments, const std::vector<std::string>& engines) {
  const auto can_run_it = [&](const Target& target) { return is_written_in(target.address->dialect(), engines); };
  const bool runs_catalogue = arguments.command == "run" && arguments.paths.empty();
  return runs_catalogue && std::none_of(arguments.servers.begin(), arguments.servers.end(), can_run_it);
}

}  // namespace

Inputs read_inputs(const Arguments& arguments, const Dialect& dialect, ExpectedFiles expected_files) {
  check_expected_folder(arguments);

  Inputs inputs;
  std::vector<std::string> errors;
  std::set<std::string> titles;
  std::map<std::string, fs::path> expected_owners;
  for (const ScenarioFile& file : find_scenarios(arguments.paths, catalogue_folder(), arguments.expected)) {
    try {
      Source source = read_scenario_text(file);
      const std::vector<std::string> engines = read_engines(source);
      if (is_passed_over(arguments, engines)) continue;

      Scenario scenario =
          read_scenario(source, is_written_in(dialect, engines) ? dialect : dialect_of(engines.front()));
      scenario.group = file.group;
      check_not_overwritten(arguments, file, scenario);
      claim_title(scenario, file, titles);
      if (arguments.update_expected) claim_expected_file(file, expected_owners);

      std::error_code ignored;
      scenario.fixture.needs_whole_tables =
          expected_files == ExpectedFiles::read && (arguments.update_expected || fs::exists(file.expected, ignored));

      inputs.files.push_back(file);
      inputs.sources.push_back(std::move(source));
      inputs.scenarios.push_back(std::move(scenario));
      inputs.expected.push_back(expected_files == ExpectedFiles::read ? read_expected_file(file) : ExpectedFile());
    } catch (const InputError& error) {
      errors.emplace_back(error.what());
    }
  }

  if (!errors.empty()) throw InputError(fmt::format("{}", fmt::join(errors, "\n")));
  return inputs;
}

ServerInputs::ServerInputs(const Arguments& arguments, ExpectedFiles expected_files) : targets_(arguments.servers) {
  for (const Target& target : targets_) {
    const Dialect& dialect = target.address->dialect();
    if (!inputs_.contains(&dialect)) inputs_.emplace(&dialect, read_inputs(arguments, dialect, expected_files));
  }
}

Grid ServerInputs::grid(const Target& target) const {
  return {inputs_.at(&target.address->dialect()).scenarios, target.strategies};
}

const Scenario& ServerInputs::scenario_of(const Result& result) const {
  std::size_t cell = result.index;
  std::size_t server = 0;
  while (cell >= grid(targets_.at(server)).size()) cell -= grid(targets_[server++]).size();
  return grid(targets_[server]).scenario(cell);
}

}  // namespace isoprobe
