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

bool is_interrupted() { return caught_signal != 0; }

void throw_if_interrupted() {
  const int number = caught_signal;
  if (number == SIGINT) throw ServerFault("interrupted by SIGINT");
  if (number == SIGTERM) throw ServerFault("interrupted by SIGTERM");
  if (number == SIGHUP) throw ServerFault("interrupted by SIGHUP");
}

void pause_for(Duration length) {
  const auto end = Clock::now() + length;
  while (Clock::now() < end) {
    throw_if_interrupted();
    std::this_thread::sleep_until(std::min(end, Clock::now() + interrupt_latency));
  }
}

}  // namespace isoprobe
