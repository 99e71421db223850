#pragma once

#include <cstddef>
#include <future>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "drivers/postgres/connection/connection.hpp"
#include "drivers/postgres/connection/conninfo.hpp"
#include "drivers/sessions.hpp"
#include "drivers/system/reactor.hpp"

namespace isoprobe::postgres {

/// The sessions, and a control connection that watches them and does the work around them.
class SessionPool final : public VerbatimSessions {
 public:
  /// Opens the control connection and runs `settings` there.
  SessionPool(Conninfo conninfo, const std::string& settings, Duration timeout, bool verbatim);

  /// Connections that are being opened side by side, while the caller goes on. They must not outlive the pool.
  using Openings = std::vector<std::future<std::unique_ptr<Connection>>>;
  [[nodiscard]] Openings open(std::size_t count);
  /// Waits for them, runs `settings` in each, and makes them sessions.
  void add(Openings openings, const std::string& settings);
  /// Runs SQL on the control connection. Throws RunFault, beginning with `what`, if it fails.
  std::vector<Reply> query(const std::string& sql, const std::string& what);
  /// The same, but the last reply comes back even if it is an error.
  [[nodiscard]] Reply control(const std::string& sql) { return control_.run(sql, timeout_).back(); }
  /// Runs SQL on each of `sessions` at once. Throws RunFault if it fails.
  void broadcast(SessionSet sessions, const std::string& sql);
  /// Cancels running statements and rolls back open transactions and our prepared ones.
  void quiesce();
  /// From now on, `send` puts this name of a scratch space before those of prepared transactions. Empty turns it off.
  void prefix_prepared_names(std::string scratch) { prepared_prefix_ = std::move(scratch); }
  /// Forgets the notifications so far, and says whether any session may listen from now on.
  void restart_notification_counts(bool may_listen);
  /// See Evaluator::notifications.
  [[nodiscard]] std::size_t count_notifications(std::size_t session);
  [[nodiscard]] Connection& control_connection() { return control_; }
  [[nodiscard]] Connection& connection(std::size_t session) { return *sessions_[session]; }
  /// The id of the session's server process.
  [[nodiscard]] int pid(std::size_t session) const { return pids_[session]; }
  /// Says whether the control connection will hold the session at a pause. Any other wait for it, as that of CREATE
  /// INDEX CONCURRENTLY for every running query, ends by itself.
  void expect_pause(std::size_t session, bool expected);
  /// The control connection has let a paused session go on.
  void note_resumed(std::size_t session) { paused_ &= ~only(session); }
  /// Whether every connection is open, and the control connection free.
  [[nodiscard]] bool all_open() const;

  [[nodiscard]] std::size_t size() const override { return sessions_.size(); }
  void send(std::size_t session, const std::string& sql) override;
  [[nodiscard]] SessionSet running() const override;
  bool wait(SessionSet sessions, Duration limit) override;
  [[nodiscard]] std::vector<Reply> take(std::size_t session) override;
  [[nodiscard]] WaitGraph blockers(SessionSet sessions) override;
  [[nodiscard]] SessionSet paused() const override { return paused_ & running(); }
  [[nodiscard]] SessionSet behind_unnamed() const override { return behind_unnamed_; }
  void cancel(std::size_t session) override;

  [[nodiscard]] Reply run_outside(const std::string& sql, const std::string& what) override;
  [[nodiscard]] bool is_open(std::size_t session) const override { return sessions_[session]->is_open(); }
  [[nodiscard]] std::vector<std::string> notices(std::size_t session, std::size_t reply) override;
  [[nodiscard]] std::vector<Notification> notifications(std::size_t session) override;
  [[nodiscard]] bool has_timeouts() override;

 private:
  /// Waits until no session is running, and says whether that came before `limit`.
  bool await_idle(Duration limit);
  /// Throws RunFault if a statement is still running after the time-out.
  void cancel_all();
  void roll_back_prepared();
  /// Adds those that have arrived to the session's count. It must not be running.
  void collect_notifications(std::size_t session);
  /// Notes whom a session waits for, from an array of process ids such as "{12,34}".
  void note_blockers(std::size_t session, const Value& pid_array, WaitGraph& graph);
  [[nodiscard]] std::optional<std::size_t> session_of(int pid) const;

  Conninfo conninfo_;
  Duration timeout_;
  bool verbatim_;
  Reactor reactor_;
  Connection control_;
  std::vector<std::unique_ptr<Connection>> sessions_;
  std::vector<int> pids_;  ///< Of the server process behind each session.
  std::string control_pid_;
  SessionSet may_pause_ = 0;
  SessionSet paused_ = 0;
  SessionSet behind_unnamed_ = 0;
  std::string prepared_prefix_;
  bool may_listen_ = false;
  std::map<std::size_t, std::size_t> notified_;  ///< By session.
  SessionSet untaken_ = 0;  ///< The sessions whose connections have, or will have, replies for `take`.
  std::map<std::size_t, std::vector<Reply>> set_aside_;  ///< Replies that had to make way for a round trip of ours.
};

}  // namespace isoprobe::postgres
