#include "drivers/postgres/connection/watchdog.hpp"

#include <sys/socket.h>

namespace isoprobe::postgres {

Watchdog::~Watchdog() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  stop_.notify_one();
  thread_.join();
}

void Watchdog::watch(int socket, Duration limit) {
  const std::lock_guard lock(mutex_);
  socket_ = socket;
  deadline_ = Clock::now() + limit;
}

bool Watchdog::release() {
  const std::lock_guard lock(mutex_);
  socket_ = no_socket;
  return timed_out_;
}

void Watchdog::patrol() {
  std::unique_lock lock(mutex_);
  while (!stop_.wait_for(lock, interrupt_latency, [this] { return stopping_; })) {
    if (socket_ < 0 || Clock::now() < deadline_) continue;
    shutdown(socket_, SHUT_RDWR);
    timed_out_ = true;
  }
}

}  // namespace isoprobe::postgres
