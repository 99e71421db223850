#pragma once

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/server.hpp"
#include "runner/race/environment.hpp"
#include "runner/race/program_policy.hpp"

namespace isoprobe {

/// What `isoprobe race` is to run.
struct Programs {
  std::vector<std::string> commands;
  std::string serve;          ///< Empty if there is no server.
  bool restarts = false;      ///< The server is started anew for each run.
  bool shows_output = false;  ///< On our standard error.
  ProgramEnvironment environment = {};
  bool equals_are_interchangeable = true;
};

/// How to run the programs once.
struct ProgramOrder {
  Schedule schedule;               ///< A program with no step in it is left out.
  bool starts_one_by_one = false;  ///< Each only once the one before has ended. The order must be a serial one.
  bool shifts_sequences = false;   ///< They start at other values, which shows where their values end up.
};

/// A sequence cannot start at another value.
class SequenceFault : public RunFault {
 public:
  using RunFault::RunFault;
};

/// Runs programs against a workspace, any number of times. Each function throws RunFault.
class ProgramRunner {
 public:
  /// `steps` is from `with_programs`.
  ProgramRunner(const Programs& programs, const Scenario& scenario, const Dialect& dialect, Workspace& workspace,
                Proxy& proxy, const ServerOptions& options);

  [[nodiscard]] ProgramRun run(const ProgramOrder& order);

  /// Makes ready for a statement of the run that it was not ready for, if there is one. The run then counts for
  /// nothing.
  [[nodiscard]] bool adapt_to(const ProgramRun& run);
  void limit_steps(std::size_t most) { most_steps_ = std::min(most, limits::steps); }

  /// From now on, statements that have pause points report their places, and can stop there.
  void watch_pause_points();
  [[nodiscard]] bool watches_pause_points() const { return watches_pause_points_; }
  /// The whole setup is then run again for each order.
  [[nodiscard]] bool expects_schema_changes() const { return fixture_.any_step(may_change_schema); }

  [[nodiscard]] const Scenario& scenario() const { return scenario_; }
  [[nodiscard]] const Dialect& dialect() const { return dialect_; }
  [[nodiscard]] Workspace& workspace() { return workspace_; }
  [[nodiscard]] const Catalog& catalog() const { return workspace_.setup().catalog(); }
  [[nodiscard]] std::size_t size() const { return programs_.commands.size(); }
  [[nodiscard]] std::uint64_t runs() const { return runs_; }
  /// What two statements share if they differ only in their values.
  [[nodiscard]] std::string shape_of(const std::string& sql) const;

  /// For each program, the nearest before it with the same command, or else itself.
  [[nodiscard]] std::vector<std::size_t> twins() const;

 private:
  [[nodiscard]] ProgramRun run_once(const ProgramOrder& order);
  /// Whether the run could have gone otherwise on a fresh setup, whose rows lie in another order.
  [[nodiscard]] bool has_seen_moved_rows(const ProgramRun& run);
  void reset(const ProgramOrder& order, History& run);
  void start_server();
  void stop_server();
  /// Releases what the server sends outside a run. Returns one of its statements that would have taken a step, if any.
  std::optional<std::string> let_through(const std::vector<ProxyEvent>& events);
  /// Throws RunFault if the server goes on working once the commands have ended.
  void refuse_late_work();
  [[nodiscard]] std::unique_ptr<Process> start_child(const std::string& command, std::size_t port) const;
  /// Starts them, and waits until each has its first step held.
  void start_programs(ProgramSessions& sessions, SessionSet programs, bool alone);
  /// Returns the programs that have taken part.
  SessionSet take_steps(const ProgramOrder& order, ProgramSessions& sessions, ProgramPolicy& policy);
  [[nodiscard]] Release release_of(const SentOperation& sent, ProgramPolicy& policy);
  [[noreturn]] void blame_silence(ProgramSessions& sessions, SessionSet silent) const;

  const Programs& programs_;
  const Scenario& scenario_;
  Fixture fixture_;
  std::size_t most_steps_ = limits::steps;
  const Dialect& dialect_;
  Workspace& workspace_;
  Proxy& proxy_;
  WaitOptions waits_;
  Clients clients_;
  unsigned http_port_ = 0;  ///< The server's own.
  std::unique_ptr<Process> server_;
  bool watches_pause_points_ = false;
  bool setup_was_stale_ = false;
  mutable std::unordered_map<std::string, std::string> shapes_;  ///< By SQL, since each takes the parser.
  Duration longest_start_{0};                                    ///< Of a program that ran alone, up to its first step.
  std::uint64_t runs_ = 0;
};

}  // namespace isoprobe
