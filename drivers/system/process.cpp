#include "drivers/system/process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <grp.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <sstream>
#include <string_view>
#include <thread>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"

namespace isoprobe {
namespace {

/// How long a process has to quit before it is killed.
constexpr std::chrono::seconds longest_quit{7};
constexpr std::chrono::milliseconds exit_poll_interval{1};

/// The exit codes of a child that could not exec, with and without having told its parent why.
constexpr int exit_reported = 126;
constexpr int exit_unreported = 127;

/// The null-terminated array that exec takes. It points into `strings`.
std::vector<char*> pointers_to(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& text : strings) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

/// Only what finds programs and libraries is inherited, so that no setting of the user changes the server.
std::vector<std::string> clean_environment() {
  std::vector<std::string> variables{"LC_ALL=C", "TZ=UTC"};
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    if (variable.starts_with("PATH=") || variable.starts_with("LD_LIBRARY_PATH=")) variables.emplace_back(variable);
  }
  return variables;
}

/// Runs between fork and exec, so it may not allocate. Returns only on failure.
void exec_in_child(char** arguments, char** environment, int log, const std::optional<Account>& as, pid_t parent,
                   int quit_signal) {
  const int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
  const bool detached = setsid() >= 0 && dup2(nothing, STDIN_FILENO) >= 0 && dup2(log, STDOUT_FILENO) >= 0 &&
                        dup2(log, STDERR_FILENO) >= 0 && chdir("/") == 0;
  if (!detached) return;

  if (as) {
    const bool switched_user = setgroups(0, nullptr) == 0 && setgid(as->group) == 0 && setuid(as->user) == 0;
    if (!switched_user) return;
  }

  // This comes after setuid, which would clear it. A parent that has died already would never cause the signal.
  const bool dies_with_parent = prctl(PR_SET_PDEATHSIG, quit_signal) == 0 && getppid() == parent;
  if (!dies_with_parent) return;

  // A shell starts background jobs with SIGQUIT ignored.
  for (const int number : {SIGQUIT, SIGPIPE}) static_cast<void>(signal(number, SIG_DFL));
  execve(arguments[0], arguments, environment);
}

/// Ends a child that could not exec, and sends its errno down `pipe`.
[[noreturn]] void exit_with_errno(int pipe) {
  const int error = errno;
  const bool reported = write(pipe, &error, sizeof error) > 0;
  _exit(reported ? exit_reported : exit_unreported);
}

}  // namespace

std::optional<Account> server_account() {
  if (geteuid() != 0) return std::nullopt;

  for (const char* name : {"postgres", "nobody"}) {
    if (const passwd* entry = getpwnam(name)) return Account{name, entry->pw_uid, entry->pw_gid};
  }
  throw ServerFault("a server cannot run as root, and there is no user postgres or nobody to run it as");
}

std::vector<std::filesystem::path> program_folders() {
  const char* path = std::getenv("PATH");
  std::istringstream entries(path == nullptr ? "" : path);

  std::vector<std::filesystem::path> folders;
  for (std::string entry; std::getline(entries, entry, ':');) {
    if (entry.starts_with('/')) folders.emplace_back(entry);
  }
  return folders;
}

Process::Process(const std::vector<std::string>& command, const std::filesystem::path& log,
                 const std::optional<Account>& as, int quit_signal)
    : quit_signal_(quit_signal) {
  // The child may not allocate, so all that it needs is made here.
  std::vector<std::string> words = command;
  std::vector<std::string> variables = clean_environment();
  std::vector<char*> arguments = pointers_to(words);
  std::vector<char*> environment = pointers_to(variables);
  const pid_t parent = getpid();

  const int output = open(log.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
  std::array<int, 2> report{-1, -1};  // A pipe that a successful exec closes; otherwise it carries errno.
  const bool prepared = output >= 0 && pipe2(report.data(), O_CLOEXEC) == 0;
  const auto [from_child, to_parent] = report;

  if (prepared) pid_ = fork();
  int error = errno;
  if (pid_ == 0) {
    exec_in_child(arguments.data(), environment.data(), output, as, parent, quit_signal);
    exit_with_errno(to_parent);
  }

  close(output);
  close(to_parent);
  const bool failed = pid_ < 0 || read(from_child, &error, sizeof error) > 0;
  close(from_child);
  if (!failed) return;

  if (pid_ > 0) waitpid(pid_, nullptr, 0);
  const std::string as_user = as ? " as user " + as->name : "";
  throw ServerFault(fmt::format("cannot run {}{}: {}", command.front(), as_user, std::strerror(error)));
}

Process::~Process() {
  if (!running()) return;

  // A process that can catch the signal takes its children along. One that is killed cannot.
  kill(quit_signal_ == SIGKILL ? -pid_ : pid_, quit_signal_);

  const auto deadline = Clock::now() + longest_quit;
  while (running()) {
    if (Clock::now() > deadline) kill(-pid_, SIGKILL);
    std::this_thread::sleep_for(exit_poll_interval);
  }
}

bool Process::running() {
  if (status_) return false;

  // If waitpid fails, the process is gone, and nothing says that it succeeded.
  int status = -1;
  const bool ended = waitpid(pid_, &status, WNOHANG) != 0;
  if (ended) status_ = status;
  return !ended;
}

bool Process::succeeds() {
  while (running()) pause_for(exit_poll_interval);
  return status_ == 0;
}

std::string read_process_log(const std::filesystem::path& log) {
  std::ostringstream text;
  text << std::ifstream(log).rdbuf();
  return text.str();
}

std::string process_log_tail(const std::filesystem::path& log) {
  constexpr std::size_t tail_bytes = 600;
  const std::string text = read_process_log(log);
  return one_line(text.substr(text.size() - std::min(text.size(), tail_bytes)));
}

}  // namespace isoprobe
