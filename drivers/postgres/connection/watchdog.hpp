#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "drivers/interrupt.hpp"

namespace isoprobe::postgres {

/// Shuts a socket down when a deadline passes, which makes the blocked call on it fail.
class Watchdog {
 public:
  ~Watchdog();

  void watch(int socket, Duration limit);
  /// Stops watching. True if a deadline has ever passed.
  bool release();

 private:
  static constexpr int no_socket = -1;

  void patrol();

  std::mutex mutex_;
  std::condition_variable stop_;
  int socket_ = no_socket;
  Clock::time_point deadline_;
  bool timed_out_ = false;
  bool stopping_ = false;
  std::thread thread_{[this] { patrol(); }};  ///< Last, so that it starts when the rest is ready.
};

}  // namespace isoprobe::postgres
