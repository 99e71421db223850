#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "drivers/interrupt.hpp"
#include "drivers/postgres/connection/conninfo.hpp"
#include "drivers/reply.hpp"
#include "drivers/sessions.hpp"
#include "drivers/system/reactor.hpp"

namespace isoprobe::postgres {

/// A libpq connection that never blocks once it is open.
class Connection {
 public:
  /// Throws ServerFault. A `verbatim` connection keeps notices and prints its results.
  Connection(Reactor& reactor, const Conninfo& conninfo, bool verbatim = false);
  ~Connection();

  /// Starts a query string. `input` feeds its COPY … FROM stdin.
  void send(const std::string& sql, const std::optional<std::string>& input = std::nullopt);
  [[nodiscard]] bool busy() const;
  /// The replies, once it is not busy. There is at least one.
  [[nodiscard]] std::vector<Reply> take();
  /// Sends and waits. Throws RunFault if there is no answer within `limit`.
  std::vector<Reply> run(const std::string& sql, Duration limit,
                         const std::optional<std::string>& input = std::nullopt);
  /// The columns or the error that the server finds in a statement without running it.
  [[nodiscard]] Reply describe(const std::string& sql, Duration limit);

  /// Reads what has arrived for the running statement, without waiting.
  void poll();
  /// Goes on reading until `done` is true. False if `limit` came first.
  bool wait_until(const std::function<bool()>& done, Duration limit) { return reactor_.run_until(done, limit); }

  [[nodiscard]] bool is_open() const;
  [[nodiscard]] bool in_transaction() const;
  /// Those that a verbatim connection has kept. The caller removes what it has used.
  [[nodiscard]] std::vector<Notice>& notices();
  /// The messages of the pause function that have been read. The caller removes what it has used.
  [[nodiscard]] std::vector<std::string>& pass_reports();
  /// Removes and returns the notifications that have arrived.
  [[nodiscard]] std::vector<Notification> notifications();

  /// Waits for the replies to `send`. After `limit`, closes the connection and throws RunFault.
  std::vector<Reply> await(Duration limit);

 private:
  struct State;
  Reactor& reactor_;
  std::shared_ptr<State> state_;
};

}  // namespace isoprobe::postgres
