#include "runner/cli/inputs.hpp"

#include <fmt/format.h>

#include <map>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "runner/cli/files.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {

Inputs read_inputs(const Arguments& arguments, bool with_expected) {
  std::error_code ignored;
  if (!arguments.expected.empty() && !arguments.update_expected &&
      !std::filesystem::is_directory(arguments.expected, ignored)) {
    throw InputError(printable("--expected: there is no folder " + arguments.expected));
  }
  Inputs inputs{find_scenarios(arguments.paths, catalogue_folder(), arguments.expected), {}, {}};
  std::vector<std::string> errors;
  std::map<std::string, std::filesystem::path> owners;
  for (const ScenarioFile& file : inputs.files) {
    try {
      if (file.path.extension() == ".spec")
        throw InputError(printable(file.path.string() + " is an isolation spec; use isoprobe spec or isoprobe import"));
      Scenario& scenario = inputs.scenarios.emplace_back(
          read_scenario(Source::read(file.path, limits::file_bytes), postgres::dialect()));
      scenario.group = file.group;
      for (const std::filesystem::path& input : {file.path, scenario.setup_file, file.expected}) {
        check_distinct(arguments.save, input);
        for (const Output& output : arguments.outputs) check_distinct(output.path, input);
      }
      // Results go by group and name, and two scenarios must not pass for one.
      if (owners.contains(scenario.group + "/" + scenario.name)) scenario.name = file.path.string();
      owners.emplace(scenario.group + "/" + scenario.name, file.path);
      if (const auto [owner, is_new] = owners.emplace("\n" + file.expected.string(), file.path);
          !is_new && arguments.update_expected) {
        throw InputError(printable(fmt::format("{} and {} would share the expected file {}", owner->second.string(),
                                               file.path.string(), file.expected.string())));
      }
      const bool has_expected = with_expected && std::filesystem::exists(file.expected, ignored);
      inputs.expected.push_back(has_expected ? ExpectedFile(Source::read(file.expected, limits::file_bytes))
                                             : ExpectedFile());
    } catch (const InputError& error) {
      errors.emplace_back(error.what());
    }
  }
  if (!errors.empty()) throw InputError(fmt::format("{}", fmt::join(errors, "\n")));
  return inputs;
}

}  // namespace isoprobe
