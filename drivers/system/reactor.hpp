#pragma once

#include <functional>
#include <memory>

#include "drivers/interrupt.hpp"

namespace boost::asio {
class io_context;
}

namespace isoprobe {

/// Lets one thread wait on the sockets of many connections. It must outlive them.
class Reactor {
 public:
  Reactor();
  ~Reactor();

  /// Serves the connections until `done` holds, and says whether it does; gives up after `limit`.
  bool run_until(const std::function<bool()>& done, Duration limit);

  /// Serves the connections that are ready, after waiting at most `limit` for one.
  void serve(Duration limit);
  /// How often `serve` has had something to do.
  [[nodiscard]] std::size_t served() const { return served_; }

  /// For cleaning up: a signal no longer ends a wait.
  void ignore_signals() { heeds_signals_ = false; }

  /// Where connections register their sockets.
  [[nodiscard]] boost::asio::io_context& io();

 private:
  struct State;
  std::unique_ptr<State> state_;
  std::size_t served_ = 0;
  bool heeds_signals_ = true;
};

}  // namespace isoprobe
