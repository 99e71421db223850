#include "drivers/postgres/cluster/process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <grp.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <thread>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"

namespace isoprobe::postgres {
namespace {

using namespace std::chrono_literals;

std::vector<char*> pointers_to(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& text : strings) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

std::vector<std::string> clean_environment() {
  std::vector<std::string> variables{"LC_ALL=C", "TZ=UTC"};
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    if (variable.starts_with("PATH=") || variable.starts_with("LD_LIBRARY_PATH=")) variables.emplace_back(variable);
  }
  return variables;
}

/// Runs between fork and exec, so it may not allocate. Returns only on failure.
void become(char** arguments, char** environment, int log, const std::optional<Account>& as, pid_t parent) {
  const int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
  if (setsid() < 0 || dup2(nothing, 0) < 0 || dup2(log, 1) < 0 || dup2(log, 2) < 0 || chdir("/") != 0) return;
  if (as && (setgroups(0, nullptr) != 0 || setgid(as->group) != 0 || setuid(as->user) != 0)) return;
  // After setuid, which would clear it.
  if (prctl(PR_SET_PDEATHSIG, SIGQUIT) != 0 || getppid() != parent) return;
  // A shell starts background jobs with SIGQUIT ignored.
  for (const int number : {SIGQUIT, SIGPIPE}) static_cast<void>(signal(number, SIG_DFL));
  execve(arguments[0], arguments, environment);
}

}  // namespace

std::optional<Account> server_account() {
  if (geteuid() != 0) return std::nullopt;
  for (const char* name : {"postgres", "nobody"}) {
    if (const passwd* entry = getpwnam(name)) return Account{name, entry->pw_uid, entry->pw_gid};
  }
  throw ServerFault("PostgreSQL cannot run as root, and there is no user postgres or nobody to run it as");
}

Process::Process(const std::vector<std::string>& command, const std::filesystem::path& log,
                 const std::optional<Account>& as) {
  std::vector<std::string> words = command;
  std::vector<std::string> variables = clean_environment();
  std::vector<char*> arguments = pointers_to(words);
  std::vector<char*> environment = pointers_to(variables);
  const int output = open(log.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
  std::array<int, 2> report{-1, -1};  // Closed by a successful exec; otherwise it carries errno.
  const pid_t parent = getpid();
  if (output >= 0 && pipe2(report.data(), O_CLOEXEC) == 0) pid_ = fork();
  int error = errno;
  if (pid_ == 0) {
    become(arguments.data(), environment.data(), output, as, parent);
    error = errno;
    _exit(write(report[1], &error, sizeof error) > 0 ? 126 : 127);
  }
  close(output);
  close(report[1]);
  const bool failed = pid_ < 0 || read(report[0], &error, sizeof error) > 0;
  close(report[0]);
  if (!failed) return;
  if (pid_ > 0) waitpid(pid_, nullptr, 0);
  throw ServerFault(
      fmt::format("cannot run {}{}: {}", command[0], as ? " as user " + as->name : "", std::strerror(error)));
}

Process::~Process() {
  if (!running()) return;
  // To the postmaster this means: stop at once, and take the backends along.
  kill(pid_, SIGQUIT);
  const auto patience = Clock::now() + 7s;
  while (running()) {
    if (Clock::now() > patience) kill(-pid_, SIGKILL);
    std::this_thread::sleep_for(1ms);
  }
}

bool Process::running() {
  int status = 0;
  if (!status_ && waitpid(pid_, &status, WNOHANG) != 0) status_ = status;
  return !status_;
}

bool Process::succeeds() {
  while (running()) pause_for(1ms);
  return status_ == 0;
}

}  // namespace isoprobe::postgres
