#pragma once

#include <functional>
#include <memory>

#include "drivers/interrupt.hpp"

namespace boost::asio {
class io_context;
}

namespace isoprobe::postgres {

/// Lets one thread wait on the sockets of many connections. It must outlive them.
class Reactor {
 public:
  Reactor();
  ~Reactor();

  /// Serves the connections until `done` holds, and says whether it does; gives up after `limit`.
  bool run_until(const std::function<bool()>& done, Duration limit);

  /// Where connections register their sockets.
  [[nodiscard]] boost::asio::io_context& io();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace isoprobe::postgres
