#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "drivers/interrupt.hpp"
#include "drivers/reply.hpp"

namespace isoprobe {

/// One bit for each session.
using SessionSet = std::uint64_t;

[[nodiscard]] constexpr SessionSet only(std::size_t session) { return SessionSet{1} << session; }
[[nodiscard]] constexpr bool has(SessionSet set, std::size_t session) { return (set & only(session)) != 0; }

/// For each session, the sessions that it waits for.
using WaitGraph = std::vector<SessionSet>;

/// Connections that run statements side by side. This is all that the scheduler knows of a server.
class Sessions {
 public:
  virtual ~Sessions() = default;

  [[nodiscard]] virtual std::size_t size() const = 0;
  /// Starts `sql` on an idle session and returns at once.
  virtual void send(std::size_t session, const std::string& sql) = 0;
  /// The sessions whose statement has not finished.
  [[nodiscard]] virtual SessionSet running() const = 0;
  /// Returns true when one of `sessions` has finished, or false after `limit`.
  virtual bool wait(SessionSet sessions, Duration limit) = 0;
  /// The replies to a finished `send`, one for each statement; an error is the last.
  [[nodiscard]] virtual std::vector<Reply> take(std::size_t session) = 0;
  /// Asks the server whom each of `sessions` waits for. Strangers are left out: waiting for one is just being slow.
  [[nodiscard]] virtual WaitGraph blockers(SessionSet sessions) = 0;
  /// The sessions that `blockers` has found at a pause of the Interrupter, and that have not been resumed.
  [[nodiscard]] virtual SessionSet paused() const { return 0; }
  /// The sessions that the last call of `blockers` found blocked, with no session to name: the lock is a prepared
  /// transaction's, or the server does not say whose it is.
  [[nodiscard]] virtual SessionSet behind_unnamed() const { return 0; }
  /// Makes the running statement fail.
  virtual void cancel(std::size_t session) = 0;
};

/// A line that the server sent besides its replies.
struct Notice {
  std::string text;
  std::size_t replies_before = 0;
};

/// A message from NOTIFY.
struct Notification {
  std::string channel;
  std::string payload;
  int sender_pid = 0;
  std::optional<std::size_t> sender;  ///< Where it is one of the sessions.
};

/// Sessions that keep the user's own settings and report everything that the server says.
class VerbatimSessions : public Sessions {
 public:
  /// Runs `sql` on a connection outside the idle sessions. Throws RunFault that begins with `what` if it waits for one.
  [[nodiscard]] virtual Reply run_outside(const std::string& sql, const std::string& what) = 0;
  [[nodiscard]] virtual bool is_open(std::size_t session) const = 0;
  /// Removes and returns the notices that came before reply number `reply` + 1.
  [[nodiscard]] virtual std::vector<std::string> notices(std::size_t session, std::size_t reply) = 0;
  [[nodiscard]] virtual std::vector<Notification> notifications(std::size_t session) = 0;
  /// Whether a time-out set for the server, the role or the connection may end a wait.
  [[nodiscard]] virtual bool has_timeouts() = 0;
};

}  // namespace isoprobe
