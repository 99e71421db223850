#include "runner/race/child.hpp"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <netinet/in.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <thread>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr int cannot_execute = 127;
constexpr int killed_by_signal = 128;
constexpr off_t most_quoted_bytes = 400;
/// Between asking a command to end and making it.
constexpr std::chrono::milliseconds time_to_quit{500};

/// Runs between fork and exec, so it may not allocate.
[[noreturn]] void become_shell(const char* command, char** environment, int output) {
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  static_cast<void>(std::signal(SIGPIPE, SIG_DFL));

  dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  dup2(output, STDOUT_FILENO);
  dup2(output, STDERR_FILENO);
  // The others are connections to the real server.
  closefrom(STDERR_FILENO + 1);

  execle("/bin/sh", "sh", "-c", command, nullptr, environment);
  _exit(cannot_execute);
}

template <typename Address>
sockaddr* as_socket_address(Address& address) {
  return static_cast<sockaddr*>(static_cast<void*>(&address));
}

template <typename Address>
bool accepts_connection(int family, Address address) {
  const int probe = socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const bool is_accepted = probe >= 0 && connect(probe, as_socket_address(address), sizeof address) == 0;
  if (probe >= 0) close(probe);
  return is_accepted;
}

sockaddr_in loopback_address(unsigned port) {
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_port = htons(static_cast<std::uint16_t>(port));
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return address;
}

}  // namespace

Environment own_environment() {
  Environment variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    const std::size_t sign = variable.find('=');
    if (sign != std::string_view::npos) variables.emplace(variable.substr(0, sign), variable.substr(sign + 1));
  }
  return variables;
}

Child::Child(const std::string& command, const Environment& environment, bool shows_output)
    : output_(shows_output ? -1 : memfd_create("output", MFD_CLOEXEC)) {
  std::vector<std::string> variables;
  variables.reserve(environment.size());
  for (const auto& [name, value] : environment) variables.push_back(fmt::format("{}={}", name, value));
  std::vector<char*> pointers(variables.size() + 1);
  std::transform(variables.begin(), variables.end(), pointers.begin(), [](std::string& text) { return text.data(); });

  pid_ = fork();
  if (pid_ == 0) become_shell(command.c_str(), pointers.data(), output_ < 0 ? STDERR_FILENO : output_);
  if (pid_ < 0) {
    const std::string reason = std::strerror(errno);
    if (output_ >= 0) close(output_);
    throw RunFault("cannot start a command: " + reason);
  }
  // Here too, so that the group is there whichever of the two runs first.
  setpgid(pid_, pid_);
}

Child::~Child() {
  if (!exit_code()) kill(-pid_, SIGTERM);

  const auto deadline = Clock::now() + time_to_quit;
  while (!exit_code()) {
    if (Clock::now() > deadline) kill(-pid_, SIGKILL);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  if (output_ >= 0) close(output_);
}

std::optional<int> Child::exit_code() {
  if (exit_code_) return exit_code_;

  // Until it is reaped, no other process can get its id, so the signal below can reach only its own group.
  siginfo_t status{};
  const int waited = waitid(P_PID, static_cast<id_t>(pid_), &status, WEXITED | WNOHANG | WNOWAIT);
  if (waited < 0 && errno == ECHILD) return exit_code_ = cannot_execute;
  if (waited < 0 || status.si_pid == 0) return std::nullopt;

  kill(-pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
  return exit_code_ = status.si_status + (status.si_code == CLD_EXITED ? 0 : killed_by_signal);
}

std::string Child::last_words() const {
  if (output_ < 0) return "";

  const off_t size = lseek(output_, 0, SEEK_CUR);
  std::array<char, most_quoted_bytes> buffer{};
  const off_t start = std::max<off_t>(size - most_quoted_bytes, 0);
  const ssize_t count = pread(output_, buffer.data(), buffer.size(), start);
  return (start > 0 ? "…" : "") +
         printable(squeeze({buffer.data(), static_cast<std::size_t>(std::max<ssize_t>(count, 0))}));
}

unsigned free_port() {
  sockaddr_in address = loopback_address(0);
  socklen_t length = sizeof address;
  const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const bool is_found = probe >= 0 && bind(probe, as_socket_address(address), length) == 0 &&
                        getsockname(probe, as_socket_address(address), &length) == 0;
  if (probe >= 0) close(probe);
  if (!is_found) throw RunFault("cannot find a free port for --serve");
  return ntohs(address.sin_port);
}

bool is_listening(unsigned port) {
  sockaddr_in6 version_6{};
  version_6.sin6_family = AF_INET6;
  version_6.sin6_port = htons(static_cast<std::uint16_t>(port));
  version_6.sin6_addr = in6addr_loopback;
  return accepts_connection(AF_INET, loopback_address(port)) || accepts_connection(AF_INET6, version_6);
}

}  // namespace isoprobe
