#include "runner/race/race.hpp"

#include "runner/race/program_search.hpp"
#include "runner/race/recorded_setup.hpp"
#include "runner/race/saved_run.hpp"
#include "runner/scenario/reader.hpp"

namespace isoprobe {
namespace {

/// With the statements of --setup as its `setup`.
Draft complete_setting(Workspace& workspace, Proxy& proxy, const Dialect& dialect, const RaceOptions& options) {
  Draft setting = options.setting;
  if (options.setup_command.empty()) return setting;

  workspace.setup().load(read_setting(setting, dialect).fixture);
  const Programs& programs = options.programs;
  const Environment environment = programs.environment.at(proxy.address(programs.commands.size()));
  setting.setup =
      record_setup(shell_command(options.setup_command, environment), proxy, dialect, options.server.step_timeout);
  workspace.recover();
  return setting;
}

}  // namespace

Scenario read_setting(Draft setting, const Dialect& dialect) {
  setting.steps = {{"A", "select 1"}};
  return read_scenario(Source("race", setting.yaml()), dialect);
}

std::optional<RaceFinding> race(Workspace& workspace, const Dialect& dialect, const RaceOptions& options,
                                Result& result) {
  const std::unique_ptr<Proxy> proxy = workspace.open_proxy();
  // One for each command, and one for the server or the setup.
  for (std::size_t port = 0; port <= options.programs.commands.size();) port = proxy->open_port() + 1;

  Draft setting = complete_setting(workspace, *proxy, dialect, options);
  std::optional<ProgramRunner> runner;
  try {
    runner.emplace(options.programs, read_setting(setting, dialect), dialect, workspace, *proxy, options.server);
  } catch (const InputError& error) {
    throw RunFault(std::string("the statements of --setup cannot be run again: ") + error.what());
  }
  if (options.only_order && !options.only_order->pauses.empty()) runner->watch_insides();

  ProgramSearch search(*runner, options);
  const std::optional<ProgramRun> failing = search.run(result);
  if (!failing) return std::nullopt;

  const std::vector<const ProgramRun*> others = search.judge().serial_runs();
  setting.steps = draft_steps_of(*failing, others, *dialect.editor(false));
  return RaceFinding{write_order(search.judge().turns(), failing->trace), std::move(setting)};
}

}  // namespace isoprobe
