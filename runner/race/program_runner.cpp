#include "runner/race/program_runner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "drivers/editor.hpp"
#include "drivers/fault.hpp"
#include "drivers/system/ports.hpp"
#include "runner/schedule/row_order.hpp"
#include "runner/schedule/steps/step_checks.hpp"
#include "runner/strategy/hidden_code.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using namespace std::chrono_literals;

/// Beside another, a program may take so many times as long to its first step as alone, and at least so long.
constexpr int start_patience = 20;
constexpr Duration least_start_patience = 5s;
constexpr Duration server_check_interval = 10ms;

constexpr std::size_t most_remembered_shapes = 10'000;
/// How long a server is watched after the first run. This can only turn a verdict into a refusal.
constexpr Duration time_for_late_work = 300ms;

/// Each sequence is moved on by its own multiple of this. It fits a smallint, and is no number that data is likely to
/// have.
constexpr std::int64_t sequence_shift = 1'709;

std::string with_last_words(const std::string& sentence, const std::string& last_words) {
  return last_words.empty() ? sentence : fmt::format("{}. It printed: {}", sentence, last_words);
}

}  // namespace

ProgramRunner::ProgramRunner(const Programs& programs, const Scenario& scenario, const Dialect& dialect,
                             Workspace& workspace, Proxy& proxy, const ServerOptions& options)
    : programs_(programs),
      scenario_(scenario),
      fixture_(scenario.fixture),
      dialect_(dialect),
      workspace_(workspace),
      proxy_(proxy) {
  waits_.step_timeout = options.step_timeout;
  waits_.cycle_patience += 2 * workspace.wait_support().fixed_deadlock_delay;

  workspace_.setup().load(fixture_);
  setup_was_stale_ = workspace_.setup().goes_stale();
}

std::string ProgramRunner::shape_of(const std::string& sql) const {
  const Editor* editor = dialect_.editor(false);
  if (editor == nullptr) return "";
  if (const auto known = shapes_.find(sql); known != shapes_.end()) return known->second;

  if (shapes_.size() >= most_remembered_shapes) shapes_.clear();
  return shapes_[sql] = editor->shape(sql);
}

std::vector<std::size_t> ProgramRunner::twins() const {
  std::vector<std::size_t> twins;
  std::map<std::string, std::size_t> latest;
  for (const std::string& command : programs_.commands) {
    const std::size_t program = twins.size();
    const std::size_t twin = std::exchange(latest.try_emplace(command, program).first->second, program);
    twins.push_back(programs_.equals_are_interchangeable ? twin : program);
  }
  return twins;
}

void ProgramRunner::watch_pause_points() {
  // What a server has prepared so far has no pauses.
  stop_server();
  watches_pause_points_ = true;
  proxy_.instrument(true);
}

bool ProgramRunner::adapt_to(const ProgramRun& run) {
  const auto sends = [&](const auto& test) { return std::any_of(run.operations.begin(), run.operations.end(), test); };
  const auto changes_schema = [](const SentOperation& sent) {
    return sent.info.kind == StatementKind::definition && !sent.is_driver_query;
  };
  const bool needs_setups = !expects_schema_changes() && sends(changes_schema);
  const bool needs_pauses = !watches_pause_points_ &&
                            sends([&](const SentOperation& sent) { return can_be_paused(sent, catalog(), size()); });

  if (needs_setups) {
    stop_server();
    workspace_.recover();
    fixture_.kinds.insert(StatementKind::definition);
    workspace_.setup().load(fixture_);
  }
  if (needs_pauses) watch_pause_points();
  // Earlier runs then began with rows that no setup gives again.
  const bool is_stale = workspace_.setup().goes_stale();
  const bool has_gone_stale = is_stale != std::exchange(setup_was_stale_, is_stale);
  return needs_setups || needs_pauses || has_gone_stale;
}

std::unique_ptr<Process> ProgramRunner::start_child(const std::string& command, std::size_t port) const {
  Launch launch = shell_command(command, programs_.environment.at(proxy_.address(port)));
  launch.shows_output = programs_.shows_output;
  if (!programs_.serve.empty()) launch.environment["PORT"] = std::to_string(http_port_);
  return std::make_unique<Process>(launch);
}

void ProgramRunner::start_server() {
  http_port_ = free_port();
  server_ = start_child(programs_.serve, size());

  const auto deadline = Clock::now() + waits_.step_timeout;
  for (bool is_ready = false; !is_ready;) {
    if (const std::optional<int> code = server_->exit_code()) {
      throw RunFault(
          with_last_words(fmt::format("the command of --serve exited with {} before it listened on $PORT", *code),
                          server_->last_words()));
    }
    if (Clock::now() > deadline) {
      throw RunFault(with_last_words("the command of --serve did not listen on $PORT in time (--step-timeout)",
                                     server_->last_words()));
    }

    // What it sends while it starts is no part of any order.
    const std::vector<ProxyEvent> events = proxy_.poll(server_check_interval);
    std::ignore = let_through(events);
    is_ready = events.empty() && is_listening(http_port_);
  }
}

std::optional<std::string> ProgramRunner::let_through(const std::vector<ProxyEvent>& events) {
  std::optional<std::string> work;
  for (const ProxyEvent& event : events) {
    Client& client = clients_.try_emplace(event.client, Client{StepRules(event.level)}).first->second;
    if (event.kind == ProxyEvent::Kind::closed) clients_.erase(event.client);
    if (event.kind != ProxyEvent::Kind::operation) continue;

    SentOperation sent{.operation = event.operation, .info = {}};
    client.rules.classify(sent, catalog(), dialect_);
    if (sent.is_step && !rolls_back(sent.info.kind)) work = sent.operation.sql;
    proxy_.release(event.client, {});
  }
  return work;
}

void ProgramRunner::refuse_late_work() {
  for (const auto deadline = Clock::now() + time_for_late_work; Clock::now() < deadline;) {
    const std::optional<std::string> sql = let_through(proxy_.poll(server_check_interval));
    if (!sql) continue;
    throw RunFault(fmt::format(
        "the server goes on after its last reply, where no order reaches it: {}; switch off background jobs, or "
        "have it finish its work before it replies",
        squeeze(*sql)));
  }
}

void ProgramRunner::stop_server() {
  if (!server_) return;

  server_.reset();
  proxy_.disconnect_all();
  clients_.clear();
}

void ProgramRunner::reset(const ProgramOrder& order, History& run) {
  if (programs_.restarts) stop_server();
  Setup& setup = workspace_.setup();
  setup.reset(Reset::restored, std::nullopt);
  if (watches_pause_points_) workspace_.interrupter()->install();
  run.initial = setup.initial();

  if (!programs_.serve.empty() && !server_) start_server();
  if (const std::optional<int> code = server_ ? server_->exit_code() : std::nullopt) {
    throw RunFault(
        with_last_words(fmt::format("the command of --serve has exited with {}", *code), server_->last_words()));
  }
  if (catalog().sequences.empty()) return;

  run.first_values = workspace_.evaluator().sequences().value_or(SequenceStates());
  if (!order.shifts_sequences) return;

  for (auto& [sequence, state] : run.first_values)
    state.value += sequence_shift * static_cast<std::int64_t>(sequence + 1);
  try {
    workspace_.evaluator().set_sequences(run.first_values);
  } catch (const RunFault& fault) {
    throw SequenceFault(fault.what());
  }
}

ProgramRun ProgramRunner::run(const ProgramOrder& order) {
  ProgramRun run = run_once(order);
  if (!has_seen_moved_rows(run)) return run;

  workspace_.setup().keep_row_order();
  return run_once(order);
}

bool ProgramRunner::has_seen_moved_rows(const ProgramRun& run) {
  const std::set<std::string> moved = workspace_.setup().moved_tables();
  return !moved.empty() && std::any_of(run.operations.begin(), run.operations.end(), [&](const SentOperation& sent) {
    if (sent.is_driver_query || !touches_rows(sent.info.kind)) return false;

    const Effects effects = runs_hidden_code(sent.info, catalog())
                                ? workspace_.inspector().effects({sent.operation.sql}).front()
                                : Effects();
    const std::size_t rows = sent.reply.error ? SIZE_MAX : dialect_.row_count(sent.reply);
    return may_see_row_order({sent.info, effects, rows, true}, moved, catalog());
  });
}

ProgramRun ProgramRunner::run_once(const ProgramOrder& order) {
  ProgramRun run;
  History& history = run.history;
  reset(order, history);
  ++runs_;
  history.began = Clock::now();
  history.began_by_calendar = std::chrono::system_clock::now();
  try {
    ProgramPolicy policy(scenario_, order.schedule, most_steps_, run,
                         [&](const std::string& sql) { return shape_of(sql); });
    ProgramSessions sessions(
        {proxy_, clients_, catalog(), dialect_, size()}, run,
        [&](const SentOperation& sent) { return release_of(sent, policy); },
        [&](std::size_t program, const PauseSite& site) { policy.note_pass(program, site); });
    policy.attach(sessions);
    const SessionSet taking_part = take_steps(order, sessions, policy);
    policy.finish();
    sessions.finish();
    write_history(run, taking_part, dialect_);
    if (server_ && order.starts_one_by_one) refuse_late_work();
  } catch (const RunFault&) {
    stop_server();
    proxy_.disconnect_all();
    clients_.clear();
    throw;
  }
  history.ended = Clock::now();
  if (!catalog().sequences.empty()) history.last_values = workspace_.evaluator().sequences().value_or(SequenceStates());

  Ending ending = workspace_.evaluator().finish(scenario_.occurs_if.value_or(Template()).text);
  if (ending.condition_error) throw RunFault("--occurs-if failed: " + describe_error(*ending.condition_error));
  history.final = std::move(ending.tables);
  history.occurred = ending.holds;
  return run;
}

SessionSet ProgramRunner::take_steps(const ProgramOrder& order, ProgramSessions& sessions, ProgramPolicy& policy) {
  std::vector<std::size_t> owners;
  std::vector<std::size_t> programs;
  SessionSet all = 0;
  for (const std::size_t step : order.schedule.order) {
    owners.push_back(scenario_.steps[step].session);
    if (!has(all, owners.back())) programs.push_back(owners.back());
    all |= only(owners.back());
  }

  const auto schedule_up_to = [&](std::size_t positions) {
    const std::vector<std::size_t> first_owners(owners.begin(),
                                                owners.begin() + static_cast<std::ptrdiff_t>(positions));
    try {
      schedule(sessions, first_owners, policy, waits_);
    } catch (const TimeoutFault&) {
      blame_silence(sessions, sessions.running() & ~sessions.paused());
    }
  };

  for (std::size_t i = 0; i < programs.size() && order.starts_one_by_one; ++i) {
    start_programs(sessions, only(programs[i]), /*alone=*/true);
    schedule_up_to(owners.size() / programs.size() * (i + 1));
  }
  if (order.starts_one_by_one) return all;

  // A server's statements can be told apart only if its requests come one by one.
  for (const std::size_t program : server_ ? programs : std::vector<std::size_t>())
    start_programs(sessions, only(program), false);
  if (!server_) start_programs(sessions, all, false);
  schedule_up_to(owners.size());
  return all;
}

void ProgramRunner::start_programs(ProgramSessions& sessions, SessionSet programs, bool alone) {
  for (std::size_t program = 0; program < size(); ++program) {
    if (has(programs, program)) sessions.start(program, start_child(programs_.commands[program], program));
  }

  const auto began = Clock::now();
  const Duration beside_another =
      std::min(std::max(longest_start_ * start_patience, least_start_patience), waits_.step_timeout);
  const auto deadline = began + (alone ? waits_.step_timeout : beside_another);
  while (const SessionSet starting = sessions.running() & programs) {
    if (Clock::now() > deadline) blame_silence(sessions, starting);
    sessions.wait(starting, interrupt_latency);
  }
  if (alone) longest_start_ = std::max(longest_start_, std::chrono::duration_cast<Duration>(Clock::now() - began));

  for (std::size_t program = 0; program < size(); ++program) {
    if (!has(programs, program) || !sessions.is_done(program)) continue;

    throw RunFault(
        with_last_words(fmt::format("{} ({}) exited with {} and sent no statement that touches a table; it must "
                                    "connect by DATABASE_URL or the PG* "
                                    "variables, and keep nothing from an earlier run (for a server, try --restart)",
                                    program_name(program), programs_.commands[program],
                                    sessions.child(program).exit_code().value_or(0)),
                        sessions.child(program).last_words()));
  }
}

void ProgramRunner::blame_silence(ProgramSessions& sessions, SessionSet silent) const {
  std::vector<std::string> waiting;
  std::size_t culprit = 0;
  for (std::size_t program = size(); program-- > 0;) {
    const bool client_is_running = has(silent, program) && sessions.in_flight(program) == nullptr;
    if (client_is_running || (has(silent, program) && !has(silent, culprit))) culprit = program;
    if (!sessions.next_sql(program).empty()) waiting.insert(waiting.begin(), program_name(program));
  }

  if (const SentOperation* sent = sessions.in_flight(culprit)) {
    throw RunFault(fmt::format("a statement of {} did not finish in time (--step-timeout): {}", program_name(culprit),
                               squeeze(sent->operation.sql)));
  }
  if (waiting.empty()) {
    throw RunFault(
        fmt::format("{} neither sent a statement nor exited in time; it must end by itself (or raise --step-timeout)",
                    program_name(culprit)));
  }
  throw RunFault(fmt::format(
      "the commands never overlap: {} sends nothing while {} is held, as behind a pool of one connection or a "
      "lock of the program's own; give the pool a connection for each command, or run two servers",
      program_name(culprit), listed(waiting)));
}

Release ProgramRunner::release_of(const SentOperation& sent, ProgramPolicy& policy) {
  Release how;
  if (sent.is_driver_query || sent.operation.kind != ClientOperation::Kind::statement || !touches_rows(sent.info.kind))
    return how;

  const bool is_watched = watches_pause_points_ && can_be_paused(sent, catalog(), size());
  const bool may_commit_inside =
      !is_query(sent.info.kind) &&
      (!is_watched || workspace_.interrupter()->inspect(sent.operation.sql).needs_autocommit);
  how.commits_apart = !may_commit_inside && has_commit_window(sent, catalog());

  // An earlier statement of the connection may have left it armed.
  if (watches_pause_points_ && !may_change_schema(sent.info.kind))
    how.stops = is_watched ? policy.watch(sent.program) : std::vector<PausePoint>();
  return how;
}

}  // namespace isoprobe
