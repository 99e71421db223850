#include <fmt/format.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "runner/batch/cells.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/each_server.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/publish.hpp"
#include "runner/race/race.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

std::string shell_word(const std::string& word) {
  const bool is_plain =
      !word.empty() &&
      word.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-./") == std::string::npos;
  if (is_plain) return word;

  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

/// It names no server, whose address may hold a password.
std::string replay_command(const Arguments& arguments, const WrittenOrder& order) {
  std::string line = "isoprobe race";
  const auto add = [&](const char* flag, const std::vector<std::string>& values) {
    for (const std::string& value : values) {
      if (!value.empty()) line += fmt::format(" {} {}", flag, shell_word(value));
    }
  };

  const RaceArguments& race = arguments.race;
  add("--setup-file", race.setup_files);
  add("--setup", {race.setup});
  add("--serve", {race.serve});
  if (race.restart) line += " --restart";
  add("--env", race.variables);
  add("--occurs-if", {race.occurs_if});
  add("--ignore", race.ignore);
  add("--order", {order.letters});
  add("--pause", order.pauses);

  line += " --";
  for (const std::string& command : arguments.paths) line += " " + shell_word(command);
  return line;
}

/// Throws InputError.
RaceOptions race_options(const Arguments& arguments, Console& console) {
  const RaceArguments& race = arguments.race;
  RaceOptions options;
  options.programs = {arguments.paths,
                      race.serve,
                      race.restart,
                      arguments.verbose,
                      {*arguments.servers.front().address, race.variables}};
  options.setting.setup_files = race.setup_files;
  options.setting.ignore = race.ignore;
  options.setting.occurs_if = race.occurs_if;
  options.setup_command = race.setup;
  options.max_orders = arguments.max_orders;
  options.server = arguments.server_options;
  options.reduces = options.programs.equals_are_interchangeable = !arguments.no_reduction;
  options.preemptions = arguments.preemptions;
  options.drafts_scenario = !arguments.save.empty();

  for (const std::string& file : race.setup_files) {
    if (!std::filesystem::exists(file)) throw InputError(printable("--setup-file: there is no file " + file));
  }
  for (const std::filesystem::path& file : read_setting(options.setting, postgres::dialect()).setup_files) {
    check_distinct(arguments.save, file);
    for (const Output& output : arguments.outputs) check_distinct(output.path, file);
  }

  if (!race.order.empty() || !race.pauses.empty()) {
    options.only_order = {race.order, race.pauses};
    std::ignore = read_order(with_programs({}, arguments.paths.size()), *options.only_order);
  }
  for (const std::string& notice : options.programs.environment.notices()) console.warn(notice);
  return options;
}

FileToSave scenario_file(const Arguments& arguments, const Result& result, Draft draft) {
  const std::filesystem::path path = save_path(arguments, result);
  for (std::string& file : draft.setup_files)
    file = std::filesystem::proximate(file, path.has_parent_path() ? path.parent_path() : ".").string();

  draft.comments = {
      "An order in which these programs race. Its variables and conditions are guessed from a few runs: check them."};
  for (std::size_t program = 0; program < arguments.paths.size(); ++program) {
    draft.comments.push_back(fmt::format("{}: {}", program_name(program), arguments.paths[program]));
  }
  return {path, draft.yaml()};
}

/// A race can hang on what only the programs know, such as an exit code.
void check_saved_race(WorkerPool& workers, const FileToSave& file, Result& result) {
  Result replayed;
  try {
    const Scenario scenario = read_scenario(Source(file.path.string(), file.text), workers.dialect());
    workers.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
      run_cell(worker, workers.server(), scenario, plain_strategy(Level::read_committed), scenario.written, replayed);
      worker.unload();
      return true;
    });
  } catch (const InputError& error) {
    replayed.reason = error.what();
  } catch (const ServerFault&) {
    // After a signal, it is saved unchecked.
    return;
  }

  if (replayed.verdict == Verdict::occurred || !replayed.aborts.empty() || workers.fault()) return;
  result.notes.push_back(
      "The saved scenario does not show the race by itself; add the programs' logic to it with into, if and "
      "occurs_if." +
      (replayed.reason.empty() ? "" : " " + replayed.reason));
}

}  // namespace

Exit race_command(const Arguments& arguments, Console& console) {
  const RaceOptions options = race_options(arguments, console);
  Result initial_result;
  initial_result.scenario = initial_result.anomaly = "race";
  initial_result.strategy = as_written_strategy;
  initial_result.race.emplace().commands = arguments.paths;
  initial_result.race->one_order = options.only_order.has_value();

  std::vector<FileToSave> files;
  const auto race_programs = [&](WorkerPool& workers, const Progress& progress) {
    Result result = initial_result;
    const std::optional<RaceFinding> finding = race(workers, options, progress, result);
    if (finding && result.race) result.race->replay = replay_command(arguments, finding->order);
    if (finding && !arguments.save.empty()) {
      std::filesystem::create_directories(std::filesystem::absolute(save_path(arguments, result)).parent_path());
      check_saved_race(workers, files.emplace_back(scenario_file(arguments, result, finding->scenario)), result);
    }
    std::vector<Result> results{result};
    blame_unfinished(results, workers.fault().value_or(""));
    return results;
  };
  const Report report = on_each_server(arguments, console, [&](const Target&) {
    return ServerWork{.progress_noun = "run", .cells = 1, .initial_results = {initial_result}, .run = race_programs};
  });

  return publish(report, arguments, console, arguments.save.empty() ? Saved() : save_all(files, "scenario"));
}

}  // namespace isoprobe
