#pragma once

#include <map>
#include <optional>
#include <vector>

#include "drivers/mysql/connection/row_waits.hpp"
#include "drivers/sessions.hpp"

namespace isoprobe::mysql {

/// What a WaitWatch must know of the sessions.
struct WatchedSessions {
  std::vector<unsigned long> ids;
  SessionSet running = 0;
  SessionSet may_hold_locks = 0;
};

struct Waits {
  WaitGraph named;
  SessionSet unnamed = 0;  ///< Blocked, by one of several sessions.
};

/// Asks the server which sessions are blocked, and believes it only once the answer cannot be a passing one.
class WaitWatch {
 public:
  WaitWatch(Connection& monitor, WaitSource source) : monitor_(monitor), source_(source) {}

  /// A statement has been sent, which may free any waiter.
  void forget();
  [[nodiscard]] Waits look(const WatchedSessions& sessions);

 private:
  [[nodiscard]] RowWaits row_waits(const WatchedSessions& sessions);
  /// Those of `candidates` that wait for a metadata lock, a table lock or a user lock.
  [[nodiscard]] SessionSet server_lock_waits(const WatchedSessions& sessions, SessionSet candidates);

  Connection& monitor_;
  WaitSource source_;
  SessionSet last_running_ = 0;
  std::map<std::size_t, Clock::time_point> waiting_since_;  ///< By session, for server_lock_waits.
  std::optional<Clock::time_point> cycle_since_;
};

}  // namespace isoprobe::mysql
