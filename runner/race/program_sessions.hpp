#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/sessions.hpp"
#include "drivers/system/process.hpp"
#include "runner/race/program_run.hpp"

namespace isoprobe {

/// Follows the transactions of one connection, to tell which of its requests need a step. It does no I/O.
///
/// Drivers send much besides the program's own SQL, and more on a new connection than on a pooled one. If all that took
/// steps, no order could be replayed.
class StepRules {
 public:
  explicit StepRules(Level default_level) : default_level_(default_level), level_(default_level) {}

  /// Fills in `info`, `level`, `is_step` and `is_driver_query`.
  void classify(SentOperation& sent, const Catalog& catalog, const Dialect& dialect);

 private:
  void note_level(const SentOperation& sent, const Dialect& dialect);

  Level default_level_;
  Level level_;                    ///< Of the open transaction.
  bool has_snapshot_ = false;      ///< Likewise,
  bool has_work_ = false;          ///< and whether its end can affect anyone.
  bool prepared_in_step_ = false;  ///< The last operation had the step of the statement that it prepared.
};

/// Whether another program can tell that a statement with no transaction commits later than it works.
[[nodiscard]] bool has_commit_window(const SentOperation& sent, const Catalog& catalog);

/// Whether another program can tell that the statement takes time.
[[nodiscard]] bool can_be_paused(const SentOperation& sent, const Catalog& catalog, std::size_t programs);

/// What is known of the connections to the proxy. Those of a server last from one run to the next.
struct Client {
  StepRules rules;
  std::optional<std::size_t> owner = std::nullopt;  ///< The program that it works for, or last has.
  bool in_transaction = false;
  TouchedTables touched = {};  ///< By that transaction.
};
using Clients = std::map<ClientId, Client>;

/// The programs of one run, as sessions for the scheduler.
///
/// A program counts as running until it has its next step held, or has exited. So one is never released while another
/// is still running, and no timer is needed.
///
/// Each program has a port of its own. A server's connections all come to one, and pass from request to request. There,
/// only one program is let to run at a time, and a statement is taken to be that one's.
class ProgramSessions final : public Sessions {
 public:
  /// How the operation is to be sent.
  using Releaser = std::function<Release(const SentOperation&)>;
  /// Hears that a program's statement has come by a site.
  using PassListener = std::function<void(std::size_t program, const PauseSite&)>;

  struct Surroundings {
    Proxy& proxy;
    Clients& clients;
    const Catalog& catalog;
    const Dialect& dialect;
    std::size_t programs;  ///< Their ports are the first ones. Any other is a server's.
  };

  ProgramSessions(const Surroundings& surroundings, ProgramRun& run, Releaser releaser, PassListener on_pass);

  void start(std::size_t program, std::unique_ptr<Process> child);
  /// Sends the operation that the program has held, as this step.
  void release(std::size_t program, std::size_t step);
  /// Its paused statement goes on.
  void resume(std::size_t program);

  /// The operation of the program that the server is working on, if there is one.
  [[nodiscard]] SentOperation* in_flight(std::size_t program);
  /// The SQL of the step that it has held; empty if it has none.
  [[nodiscard]] std::string next_sql(std::size_t program) const;
  [[nodiscard]] bool is_done(std::size_t program) const;
  [[nodiscard]] Process& child(std::size_t program) { return *programs_[program].child; }
  [[nodiscard]] int tick() { return ++ticks_; }
  /// Fills in the exit codes of the run.
  void finish();

  [[nodiscard]] std::size_t size() const override { return programs_.size(); }
  [[nodiscard]] SessionSet running() const override;
  bool wait(SessionSet sessions, Duration limit) override;
  [[nodiscard]] WaitGraph blockers(SessionSet sessions) override;
  [[nodiscard]] SessionSet paused() const override { return paused_; }
  [[nodiscard]] std::vector<Reply> take(std::size_t /*session*/) override { return {}; }
  /// Programs send their own SQL and cancel it themselves, so these two throw std::logic_error.
  void send(std::size_t session, const std::string& sql) override;
  void cancel(std::size_t session) override;

 private:
  struct RunningProgram {
    std::unique_ptr<Process> child;
    std::optional<int> exit_code;
    std::optional<std::size_t> step;  ///< The last one that it has started.
    std::vector<SentOperation> held;
    std::map<ClientId, std::size_t> in_flight;  ///< Positions in ProgramRun::operations.
    std::optional<ClientId> unheard;            ///< Its reply is kept back until no other program is running.
    std::set<ClientId> connections;             ///< To its own port.
  };

  void pump(Duration limit);
  void handle(ProxyEvent& event);
  void take_operation(const ProxyEvent& event, Client& client);
  void take_reply(ProxyEvent& event, Client& client);
  void take_closing(const ProxyEvent& event, const Client& client);
  void send_now(SentOperation sent);
  void note_exits();
  void deliver_unheard();
  [[nodiscard]] std::optional<std::size_t> owner_of(const ProxyEvent& event, const Client& client) const;
  [[nodiscard]] bool client_is_running(std::size_t program) const;

  Surroundings around_;
  ProgramRun& run_;
  Releaser releaser_;
  PassListener on_pass_;
  std::vector<RunningProgram> programs_;
  std::set<ClientId> muted_;  ///< Those of a server whose statement has stood still, and whose reply is kept back.
  SessionSet paused_ = 0;
  int ticks_ = 0;
};

}  // namespace isoprobe
