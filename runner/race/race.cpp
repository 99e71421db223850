#include "runner/race/race.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/fault.hpp"
#include "drivers/proxy.hpp"
#include "drivers/system/process.hpp"
#include "runner/explore/exploration.hpp"
#include "runner/explore/search/path_queue.hpp"
#include "runner/race/program_workload.hpp"
#include "runner/race/saved_run.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

std::size_t steps_per_program(const Scenario& scenario) { return scenario.steps.size() / scenario.sessions.size(); }

std::size_t program_of_letter(const Scenario& scenario, char letter, const char* flag) {
  const auto program = static_cast<std::size_t>(letter - 'A');
  if (program < scenario.sessions.size()) return program;
  throw InputError(
      printable(fmt::format("{}: '{}' is no command; they are A to {}", flag, letter, scenario.sessions.back())));
}

Pauses read_pauses(const Scenario& scenario, const std::vector<std::string>& texts) {
  Pauses pauses;
  for (const std::string& text : texts) {
    const std::size_t sign = text.find('=');
    const std::optional<PausePoint> place =
        sign == std::string::npos ? std::nullopt : PausePoint::parse(text.substr(sign + 1));
    std::size_t step = 0;
    if (place && sign > 0) std::from_chars(text.data() + 1, text.data() + sign, step);
    if (!place || step == 0 || step > steps_per_program(scenario)) {
      throw InputError(printable(fmt::format("--pause: '{}' is not like 'A2=after row 1 in stock'", text)));
    }
    pauses[program_of_letter(scenario, text.front(), "--pause") * steps_per_program(scenario) + step - 1].push_back(
        *place);
  }
  return pauses;
}

/// It may be silent for one step's time-out, and busy for so many.
constexpr int timeouts_per_setup = 20;
constexpr Duration command_check_interval = std::chrono::milliseconds(5);

/// Some clients send the mark that ends the data of a COPY, and others leave it to the protocol.
std::string with_end_mark(std::string data) {
  const std::string mark = "\\.\n";
  if (!data.empty() && !data.ends_with('\n')) data += '\n';
  return data == mark || data.ends_with("\n" + mark) ? data : data + mark;
}

/// Gathers statements connection by connection, and keeps those of transactions that commit.
class SetupRecorder {
 public:
  explicit SetupRecorder(const Dialect& dialect) : dialect_(dialect) {}

  void note_operation(const ProxyEvent& event) { connections_[event.client].operation = event.operation; }

  void note_reply(const ProxyEvent& event) {
    Recording& connection = connections_[event.client];
    const ClientOperation& operation = connection.operation;
    const StatementInfo info = dialect_.analyse(operation.sql);
    if (operation.kind == ClientOperation::Kind::statement && !event.reply.error &&
        changes_database(operation.sql, info)) {
      // The line break ends any comment.
      const bool may_end_in_comment = operation.sql.find("--") != std::string::npos;
      connection.statements.push_back(operation.sql + (may_end_in_comment ? "\n;\n" : ";\n") +
                                      (event.input ? with_end_mark(*event.input) : ""));
    }
    if (event.in_transaction) return;

    std::vector<std::string> statements = std::exchange(connection.statements, {});
    if (event.reply.error || event.reply.tag == "ROLLBACK") return;
    script_ += fmt::format(statements.size() > 1 ? fmt::runtime("begin;\n{}commit;\n") : fmt::runtime("{}"),
                           fmt::join(statements, ""));
  }

  [[nodiscard]] const std::string& script() const { return script_; }

 private:
  struct Recording {
    ClientOperation operation;
    std::vector<std::string> statements;  ///< Of the open transaction.
  };

  /// A query that only calls a function may do anything, unless that is to take the tool's own lock.
  [[nodiscard]] bool changes_database(const std::string& sql, const StatementInfo& info) const {
    if (controls_transaction(info.kind)) return controls_savepoint(info.kind);

    const std::set<std::string> words = dialect_.words(sql);
    if (info.kind == StatementKind::setting)
      return words.contains("set") && !dialect_.traits(words).may_choose_level() && !words.contains("names");
    if (info.kind != StatementKind::read) return true;

    const auto is_system = [&](const Access& access) { return dialect_.is_system_table(access.schema, access.table); };
    return !info.functions.empty() && std::none_of(info.accesses.begin(), info.accesses.end(), is_system) &&
           !dialect_.traits(words).holds_locks_between_transactions() && !info.locks_rows;
  }

  const Dialect& dialect_;
  std::map<ClientId, Recording> connections_;
  std::string script_;
};

/// Runs a command, such as a tool for migrations, with its statements let straight through the proxy.
/// Returns those that it committed as a script, which can be run again without the tool. Throws RunFault.
std::string record_setup(const Launch& command, Proxy& proxy, const Dialect& dialect, Duration step_timeout) {
  using Kind = ProxyEvent::Kind;
  Process child(command);
  const auto began = Clock::now();
  auto last_heard = began;
  SetupRecorder recorder(dialect);

  std::set<ClientId> open;
  for (bool is_over = false; !is_over;) {
    const bool has_exited = child.exit_code().has_value();
    for (const ProxyEvent& event : proxy.poll(command_check_interval)) {
      last_heard = Clock::now();
      if (event.kind == Kind::connected) open.insert(event.client);
      if (event.kind == Kind::closed) open.erase(event.client);
      if (event.kind == Kind::reply) recorder.note_reply(event);
      if (event.kind != Kind::operation) continue;

      recorder.note_operation(event);
      proxy.release(event.client, {});
    }
    is_over = has_exited && open.empty();

    const bool is_late = Clock::now() > std::min(last_heard + step_timeout, began + timeouts_per_setup * step_timeout);
    if (is_late && !is_over) {
      throw TimeoutFault(fmt::format("the command of --setup did not end in time (--step-timeout). It printed: {}",
                                     child.last_words()));
    }
  }

  const int code = child.exit_code().value_or(0);
  if (code != 0) throw RunFault(fmt::format("the command of --setup exited with {}: {}", code, child.last_words()));
  if (recorder.script().empty()) {
    throw RunFault("the command of --setup changed nothing; it must connect by DATABASE_URL or the PG* variables");
  }
  return recorder.script();
}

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
    Scenario& scenario = scenarios.front();
    if (options.only_order) scenario.written = read_order(scenario, *options.only_order);

    runner = std::make_unique<ProgramRunner>(options.programs, scenario, dialect, workspace, *proxy, options.server);
    if (!scenario.written.pauses.empty()) runner->watch_pause_points();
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
                           .preemptions = options.preemptions,
                           .only_written_order = options.only_order.has_value(),
                           .workload = stage.workload.get()};
  return explore_cells(workers, {stage.scenarios, strategies}, Shard(), how, progress).front();
}

}  // namespace

WrittenOrder write_order(const Scenario& scenario, const Trace& trace) {
  WrittenOrder order;
  for (const TracedStart& start : trace.starts) order.letters += scenario.session_of(start.step);
  for (const PassedPoint& passed : trace.places) {
    if (!passed.stopped) continue;
    order.pauses.push_back(fmt::format("{}{}={}", scenario.session_of(passed.step),
                                       passed.step % steps_per_program(scenario) + 1, passed.place.text()));
  }
  return order;
}

Schedule read_order(const Scenario& scenario, const WrittenOrder& order) {
  Schedule schedule{{}, read_pauses(scenario, order.pauses)};
  Schedule all = schedule;
  complete_schedule(scenario, 0, all);

  // Each letter takes the first of its program's starts that is left.
  for (const char letter : order.letters) {
    const std::size_t program = program_of_letter(scenario, letter, "--order");
    const auto next = std::find_if(all.order.begin(), all.order.end(),
                                   [&](std::size_t step) { return scenario.steps[step].session == program; });
    if (next == all.order.end()) throw InputError(fmt::format("--order has more steps of {} than it can have", letter));

    schedule.order.push_back(*next);
    all.order.erase(next);
  }

  complete_schedule(scenario, 0, schedule);
  return schedule;
}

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
  if (options.only_order && order.letters != options.only_order->letters)
    result.notes.emplace_back(
        "The programs did not take just the steps of --order: they have changed, or one had to wait.");
  if (result.verdict != Verdict::occurred) return std::nullopt;

  if (!options.drafts_scenario) return RaceFinding{order, {}};
  stage->setting.steps =
      draft_steps_of(*shown, workload.serial_judge().serial_runs(), *workers.dialect().editor(false));
  return RaceFinding{order, stage->setting};
}

}  // namespace isoprobe
