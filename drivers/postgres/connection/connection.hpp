#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "drivers/postgres/connection/conninfo.hpp"
#include "drivers/sessions.hpp"

namespace isoprobe::postgres {

/// Lets one thread wait on the sockets of many connections. It must outlive them.
class Reactor {
 public:
  Reactor();
  ~Reactor();

  /// Serves the connections until `done` holds, and says whether it does; gives up after `limit`.
  bool run_until(const std::function<bool()>& done, Duration limit);

 private:
  friend class Connection;
  struct State;
  std::unique_ptr<State> state_;
};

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

  [[nodiscard]] bool is_open() const;
  [[nodiscard]] bool in_transaction() const;
  [[nodiscard]] std::vector<Notice>& notices();
  [[nodiscard]] std::vector<Notification> notifications();

 private:
  std::vector<Reply> await(Duration limit);

  struct State;
  Reactor& reactor_;
  std::shared_ptr<State> state_;
};

/// The replies, if none is an error; otherwise throws RunFault that begins with `what`.
std::vector<Reply> checked(std::vector<Reply> replies, const std::string& what);

/// The first cell of a reply; empty for NULL or no row.
[[nodiscard]] std::string first_cell(const Reply& reply);

}  // namespace isoprobe::postgres
