#include "runner/cli/guardian.hpp"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <exception>
#include <string>
#include <system_error>
#include <thread>

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

/// A server takes a moment to notice that we are gone, and until then our locks mark the scratch space as in use.
constexpr int sweep_rounds = 10;
constexpr std::chrono::milliseconds sweep_interval{400};

/// Leaves our process group and our streams, so that what ends us spares it, and no reader of ours waits for it.
void detach_from_parent() {
  setsid();
  const int nowhere = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
}

/// Waits for the parent's word, or for its end.
bool await_dismissal(int lifeline) {
  char word = 0;
  while (true) {
    const ssize_t count = read(lifeline, &word, 1);
    if (count >= 0 || errno != EINTR) return count == 1;
  }
}

void sweep_servers(const Arguments& arguments) {
  ServerOptions options = arguments.server_options;
  options.warn = [](const std::string&) {};

  for (int round = 0; round < sweep_rounds; ++round) {
    if (round > 0) std::this_thread::sleep_for(sweep_interval);

    for (const Target& target : arguments.servers) {
      try {
        if (target.address->is_existing_server()) target.address->open(options)->clean();
      } catch (const std::exception&) {
        // There is nobody to tell, and the next round may do better.
        continue;
      }
    }
  }
}

[[noreturn]] void refuse_unguarded_run(int error) {
  throw ServerFault("cannot start the process that cleans up prepared transactions: " +
                    std::generic_category().message(error));
}

}  // namespace

Guardian::Guardian(const Arguments& arguments, bool has_two_phase_commit) {
  const auto outlives_us = [](const Target& target) { return target.address->is_existing_server(); };
  if (!has_two_phase_commit || std::none_of(arguments.servers.begin(), arguments.servers.end(), outlives_us)) return;

  // No program that we start may inherit our end, and keep it open.
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) refuse_unguarded_run(errno);
  const auto [reading, writing] = ends;

  child_ = fork();
  if (child_ == 0) {
    close(writing);
    detach_from_parent();
    if (!await_dismissal(reading)) sweep_servers(arguments);
    _exit(0);
  }

  const int error = errno;
  close(reading);
  if (child_ < 0) {
    close(writing);
    refuse_unguarded_run(error);
  }
  lifeline_ = writing;
}

Guardian::~Guardian() {
  if (child_ < 0) return;

  // If this fails, the child is gone already.
  const char word = 0;
  [[maybe_unused]] const ssize_t written = write(lifeline_, &word, 1);
  close(lifeline_);

  while (waitpid(child_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

}  // namespace isoprobe
