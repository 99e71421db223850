#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "drivers/fault.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/inputs.hpp"
#include "runner/explore/exploration.hpp"
#include "runner/explore/fuzz.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/merge.hpp"
#include "runner/scenario/draft.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

namespace fs = std::filesystem;

using Work = std::function<std::vector<Result>(WorkerPool&, const Progress&)>;

/// What the shards of one run have in common and two different runs do not.
std::string plan_of(const Arguments& arguments, const std::vector<Scenario>& scenarios, const std::string& servers) {
  std::string text =
      fmt::format("{} {} {} {} {}", arguments.command, arguments.seed, arguments.count, arguments.max_orders, servers);
  for (const Strategy* strategy : arguments.strategies) text += " " + strategy->name;
  for (const Scenario& scenario : scenarios) {
    text += fmt::format("\n{}/{} {}", scenario.group, scenario.name, fmt::join(scenario.fixture.statements, ";"));
    for (const ScriptStatement& statement : scenario.fixture.setup) text += statement.sql;
  }
  return digest_of(text);
}

bool saves_one_file(const Arguments& arguments) {
  const fs::path extension = fs::path(arguments.save).extension();
  return extension == ".yaml" || extension == ".yml";
}

fs::path save_path(const Arguments& arguments, const Result& result) {
  if (saves_one_file(arguments)) return arguments.save;
  std::string name = result.title() + "-" + result.strategy + (arguments.servers.size() > 1 ? "-" + result.server : "");
  std::replace_if(
      name.begin(), name.end(), [](char c) { return c >= 0 && std::isalnum(c) == 0 && c != '_'; }, '-');
  return fs::path(arguments.save) / (name + ".yaml");
}

/// Does `work` on each server in turn. `blanks` are the results of a server that cannot be used.
Report on_each_server(const Arguments& arguments, Console& console, const std::vector<Scenario>& scenarios,
                      const std::string& noun, const std::vector<Result>& blanks, std::size_t cells, const Work& work) {
  for (const Output& output : arguments.outputs) check_writable(output.path);
  if (!arguments.save.empty()) check_writable(save_path(arguments, Result()));
  Report report{{}, arguments.shard};
  std::string servers;
  std::size_t first_index = 0;
  for (const postgres::Address& address : arguments.servers) {
    std::vector<Result> results = blanks;
    std::string label = "unknown";
    try {
      throw_if_interrupted();
      const std::unique_ptr<Server> server = address.open(arguments.server_options);
      label = server->version().text();
      WorkerPool workers(*server, postgres::dialect(), arguments.server_options,
                         arguments.command == "run" ? std::min(arguments.jobs, scenarios.size()) : arguments.jobs);
      console.begin_progress(noun);
      results = work(workers, [&](std::uint64_t done, std::uint64_t total) { console.progress(done, total); });
      console.end_progress();
      if (workers.fault()) throw ServerFault(*workers.fault());
    } catch (const ServerFault& fault) {
      const bool full = std::string_view(fault.what()).find("too many") != std::string_view::npos;
      console.warn(fault.what() +
                   std::string(full && arguments.jobs > 1 ? " (fewer --jobs need fewer connections)" : ""));
      blame_unfinished(results, fault.what());
    }
    for (Result& result : results) {
      result.server = label;
      result.index += first_index;
    }
    first_index += cells;
    servers += label + " ";
    append_results(report.results, std::move(results));
  }
  if (report.shard) report.shard->plan = plan_of(arguments, scenarios, servers);
  return report;
}

std::vector<Result> blanks_of(const Grid& grid, const Shard& shard) {
  std::vector<Result> blanks;
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    if (shard.owns(cell)) blanks.push_back(grid.blank(cell));
  }
  return blanks;
}

/// Saves each of `files`, and says so. A failure makes the exit code worse, and stops nothing.
Exit save_all(const std::vector<std::pair<fs::path, std::string>>& files, const std::string& noun, Console& console) {
  if (files.empty()) {
    console.warn("no " + noun + " needed writing");
    return Exit::ok;
  }
  std::size_t saved = 0;
  for (const auto& [path, text] : files) {
    try {
      write_file(path, text);
      ++saved;
    } catch (const WriteError& error) {
      console.warn(error.what());
    }
  }
  console.warn("wrote " + (files.size() == 1 && saved == 1 ? files[0].first.string() : counted(saved, noun)));
  return saved == files.size() ? Exit::ok : Exit::not_judged;
}

}  // namespace

Exit run_command(const Arguments& arguments, Console& console) {
  Inputs inputs = read_inputs(arguments, true);
  for (const ScenarioFile& file : inputs.files) {
    if (arguments.update_expected) check_writable(file.expected);
  }
  const std::vector<ExpectedFile> before = inputs.expected;
  const Grid grid{inputs.scenarios, arguments.strategies};
  const Shard shard = arguments.shard.value_or(Shard());
  const Report report =
      on_each_server(arguments, console, inputs.scenarios, "run", blanks_of(grid, shard), grid.size(),
                     [&](WorkerPool& workers, const Progress& progress) {
                       return run_cells(workers, grid, shard, inputs.expected, arguments.update_expected, progress);
                     });
  const Exit exit = publish(report, arguments, console);
  if (!arguments.update_expected) return exit;
  std::vector<std::pair<fs::path, std::string>> changed;
  for (std::size_t i = 0; i < inputs.files.size(); ++i) {
    if (inputs.expected[i] != before[i]) changed.emplace_back(inputs.files[i].expected, inputs.expected[i].yaml());
  }
  return std::max(exit, save_all(changed, "expected file", console));
}

Exit explore_command(const Arguments& arguments, Console& console) {
  const Inputs inputs = read_inputs(arguments, false);
  const Grid grid{inputs.scenarios, arguments.strategies};
  const Report report = on_each_server(arguments, console, inputs.scenarios, "order", blanks_of(grid, Shard()),
                                       grid.size(), [&](WorkerPool& workers, const Progress& progress) {
                                         return explore_cells(workers, grid, arguments.shard.value_or(Shard()),
                                                              {arguments.max_orders, arguments.seed}, progress);
                                       });
  const Exit exit = publish(report, arguments, console);
  if (arguments.save.empty()) return exit;
  std::vector<std::pair<fs::path, std::string>> files;
  for (const Survey& survey : surveys_of(report.results)) {
    for (const Result* result : survey.results) {
      if (result->verdict != Verdict::occurred ||
          (saves_one_file(arguments) && (result != survey.example || !files.empty())))
        continue;
      Order order;
      for (const StepResult& step : result->steps) order.push_back(step.number - 1);
      const fs::path path = save_path(arguments, *result);
      Draft draft = draft_of(grid.scenario(result->index % grid.size()), order, path.parent_path());
      draft.comments = {
          fmt::format("The simplest order of {} that fails under {}.", result->title(), result->strategy)};
      files.emplace_back(path, draft.yaml());
    }
  }
  return std::max(exit, save_all(files, "scenario", console));
}

Exit fuzz_command(const Arguments& arguments, Console& console) {
  std::vector<Result> blanks;
  for (std::size_t i = 0; i < arguments.strategies.size(); ++i)
    blanks.emplace_back(blank_fuzz_result(*arguments.strategies[i])).index = i;
  const Report report = on_each_server(
      arguments, console, {}, "set", blanks, blanks.size(), [&](WorkerPool& workers, const Progress& progress) {
        std::vector<Result> results;
        for (const Strategy* strategy : arguments.strategies) {
          console.begin_progress("set");
          results.push_back(fuzz(workers, *strategy, arguments.shard.value_or(Shard()),
                                 {arguments.seed, arguments.count, arguments.max_orders}, progress));
          results.back().index = results.size() - 1;
        }
        return results;
      });
  const Exit exit = publish(report, arguments, console);
  if (arguments.save.empty()) return exit;
  std::vector<std::pair<fs::path, std::string>> files;
  for (const Result& result : report.results) {
    if (result.fuzz && result.fuzz->failing_set && (files.empty() || !saves_one_file(arguments)))
      files.emplace_back(save_path(arguments, result), result.fuzz->scenario);
  }
  return std::max(exit, save_all(files, "scenario", console));
}

Exit clean_command(const Arguments& arguments, Console& /*console*/) {
  std::vector<std::string> removed = postgres::clean_local();
  for (const postgres::Address& address : arguments.servers) {
    if (!arguments.has_dsn) break;
    const std::vector<std::string> dropped = address.open(arguments.server_options)->clean();
    removed.insert(removed.end(), dropped.begin(), dropped.end());
  }
  write_file({}, removed.empty() ? "Nothing was left behind.\n"
                                 : fmt::format("Removed {}\n", fmt::join(removed, "\nRemoved ")));
  return Exit::ok;
}

}  // namespace isoprobe
