#include "drivers/interrupt.hpp"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <thread>

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

/// The latest signal; 0 until one arrives.
std::atomic<int> caught_signal{0};

std::atomic<Clock::time_point> time_limit{Clock::time_point::max()};

bool is_out_of_time() {
  const Clock::time_point limit = time_limit;
  return limit != Clock::time_point::max() && Clock::now() >= limit;
}

void note_signal(int number) { caught_signal = number; }

}  // namespace

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) sigaction(number, &action, nullptr);

  // A closed pipe or a file size limit must come back as a failed write, not end the process before it cleans up.
  action.sa_handler = SIG_IGN;
  for (const int number : {SIGPIPE, SIGXFSZ}) sigaction(number, &action, nullptr);
}

void interrupt_after(Duration limit) { time_limit = Clock::now() + limit; }

bool is_interrupted() { return caught_signal != 0 || is_out_of_time(); }

void throw_if_interrupted() {
  const int number = caught_signal;
  if (number == SIGINT) throw ServerFault("interrupted by SIGINT");
  if (number == SIGTERM) throw ServerFault("interrupted by SIGTERM");
  if (number == SIGHUP) throw ServerFault("interrupted by SIGHUP");
  if (is_out_of_time()) throw ServerFault("stopped at the --time-limit");
}

void pause_for(Duration length) {
  const auto end = Clock::now() + length;
  while (Clock::now() < end) {
    throw_if_interrupted();
    std::this_thread::sleep_until(std::min(end, Clock::now() + interrupt_latency));
  }
}

}  // namespace isoprobe
