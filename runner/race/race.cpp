#include "runner/race/race.hpp"

#include "runner/explore/exploration.hpp"
#include "runner/race/program_workload.hpp"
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

/// All that lasts from the setup to the last run.
struct Stage {
  Stage(Workspace& workspace, const Dialect& dialect, const RaceOptions& options) : proxy(workspace.open_proxy()) {
    // One for each command, and one for the server or the setup.
    const std::size_t programs = options.programs.commands.size();
    for (std::size_t port = 0; port <= programs;) port = proxy->open_port() + 1;

    setting = complete_setting(workspace, *proxy, dialect, options);
    try {
      scenarios.push_back(with_programs(read_setting(setting, dialect), programs));
    } catch (const InputError& error) {
      throw RunFault(std::string("the statements of --setup cannot be run again: ") + error.what());
    }
    Scenario& turns = scenarios.front();
    if (options.only_order) turns.written = read_order(turns, *options.only_order);

    runner = std::make_unique<ProgramRunner>(options.programs, turns, dialect, workspace, *proxy, options.server);
    if (!turns.written.pauses.empty()) runner->watch_insides();
    workload = std::make_unique<ProgramWorkload>(*runner);
  }

  std::unique_ptr<Proxy> proxy;
  Draft setting;
  std::vector<Scenario> scenarios;  ///< One, for a Grid.
  std::unique_ptr<ProgramRunner> runner;
  std::unique_ptr<ProgramWorkload> workload;
};

/// Lets `work` use the first worker. A fault makes `result` an error.
void attempt(WorkerPool& workers, Result& result, const std::function<void(Worker&)>& work) {
  workers.run(1, [&](Worker& worker, std::size_t, std::uint64_t) {
    if (complete_result(result, [&](Result&) { work(worker); }) == CellEnd::done) return true;
    result.verdict = Verdict::error;
    result.safe.reset();
    return true;
  });
}

Result search(WorkerPool& workers, Stage& stage, const RaceOptions& options, const Progress& progress) {
  Strategy as_written = plain_strategy(Level::read_committed);
  as_written.name = as_written_strategy;
  const std::vector<const Strategy*> strategies{&as_written};
  const ExploreOptions how{.max_orders = options.max_orders,
                           .early_end = EarlyEnd::at_anomaly,
                           .reduces = options.reduces,
                           .only_written_order = options.only_order.has_value(),
                           .workload = stage.workload.get()};
  return explore_cells(workers, {stage.scenarios, strategies}, Shard(), how, progress).front();
}

}  // namespace

Scenario read_setting(Draft setting, const Dialect& dialect) {
  setting.steps = {{"A", "select 1"}};
  return read_scenario(Source("race", setting.yaml()), dialect);
}

std::optional<RaceFinding> race(WorkerPool& workers, const RaceOptions& options, const Progress& progress,
                                Result& result) {
  std::optional<Stage> stage;
  attempt(workers, result, [&](Worker& worker) { stage.emplace(worker.take_workspace(), workers.dialect(), options); });
  if (!stage) return std::nullopt;

  RaceRuns runs = result.race.value_or(RaceRuns());
  result = search(workers, *stage, options, progress);
  ProgramWorkload& workload = *stage->workload;
  if (result.verdict == Verdict::prevented) {
    attempt(workers, result, [&](Worker&) { workload.serial_judge().refuse_broken_programs(); });
    if (const std::optional<std::string>& fault = workers.fault()) result.cut_short(*fault);
  }

  const ProgramRun* shown = workload.shown_run();
  runs.runs = stage->runner->runs();
  for (const ProgramExit& exit : shown == nullptr ? std::vector<ProgramExit>() : shown->history.exits)
    runs.exit_codes.push_back(static_cast<std::uint64_t>(exit.code));
  result.race = runs;
  if (shown == nullptr) return std::nullopt;

  const WrittenOrder order = write_order(workload.scenario(), shown->trace);
  if (options.only_order && order.turns != options.only_order->turns)
    result.notes.emplace_back(
        "The programs did not take just the turns of --order: they have changed, or one had to wait.");
  if (result.verdict != Verdict::occurred) return std::nullopt;

  stage->setting.steps =
      draft_steps_of(*shown, workload.serial_judge().serial_runs(), *workers.dialect().editor(false));
  return RaceFinding{order, stage->setting};
}

}  // namespace isoprobe
