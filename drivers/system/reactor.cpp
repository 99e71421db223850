#include "drivers/system/reactor.hpp"

#include <algorithm>
#include <optional>
#include <utility>  // Boost 1.81 uses std::exchange without including it.
// clang-format off
#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>
// clang-format on

namespace isoprobe {

struct Reactor::State {
  boost::asio::io_context io{1};
  boost::asio::steady_timer timer{io};
  std::optional<Clock::time_point> alarm;  ///< When the timer rings, if it is set.

  /// Setting a timer costs about as much as a round trip, so one that rings too early is left to ring.
  void ring_by(Clock::time_point time) {
    if (alarm && *alarm <= time) return;
    alarm = time;
    timer.expires_at(time);
    timer.async_wait([this](const boost::system::error_code& cancelled) {
      if (!cancelled) alarm.reset();
    });
  }
};

Reactor::Reactor() : state_(std::make_unique<State>()) {}
Reactor::~Reactor() = default;

bool Reactor::run_until(const std::function<bool()>& done, Duration limit) {
  const auto deadline = Clock::now() + limit;
  while (!done()) {
    if (heeds_signals_) throw_if_interrupted();
    if (state_->io.stopped()) state_->io.restart();

    const auto now = Clock::now();
    if (now >= deadline) {
      state_->io.poll();
      return done();
    }

    state_->ring_by(std::min<Clock::time_point>(deadline, now + interrupt_latency));
    state_->io.run_one();
  }
  return true;
}

boost::asio::io_context& Reactor::io() { return state_->io; }

}  // namespace isoprobe
