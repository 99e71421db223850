#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "drivers/system/http_exchange.hpp"
#include "drivers/system/reactor.hpp"

namespace isoprobe {

/// Relays connections on the loopback interface to one server there, byte for byte, and reads the HTTP in them. It
/// works only while its reactor is served.
class HttpProxy {
 public:
  /// Listens on so many ports, which are known by their position. Throws RunFault.
  HttpProxy(Reactor& reactor, std::size_t ports);
  ~HttpProxy();
  HttpProxy(const HttpProxy&) = delete;
  HttpProxy& operator=(const HttpProxy&) = delete;

  [[nodiscard]] unsigned number_of(std::size_t port) const;
  void forward_to(unsigned server_port);

  /// Sends a request on a new connection, as if a client of the port had.
  void send(std::size_t port, const std::string& request);
  /// Whether some request that has gone to the server is not answered in full.
  [[nodiscard]] bool awaits_reply(std::size_t port) const;
  /// Those that have ended since the last call, in that order.
  [[nodiscard]] std::vector<HttpExchange> take_exchanges(std::size_t port);
  /// Closes the port's connections, which ends their exchanges.
  void hang_up(std::size_t port);

  /// While `held`, each new request waits for `admit`.
  void hold_requests(bool held);
  [[nodiscard]] bool has_held_request() const;
  /// Lets the oldest go on, and returns as much of it as has come.
  std::string admit();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace isoprobe
