#pragma once

#include <sys/types.h>

#include <csignal>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace isoprobe {

/// A user of the operating system.
struct Account {
  std::string name;
  uid_t user = 0;
  gid_t group = 0;
};

/// Servers refuse to run as root, so root borrows `postgres` or `nobody`. Nothing for anyone else.
[[nodiscard]] std::optional<Account> server_account();

/// The folders of $PATH, except relative ones.
[[nodiscard]] std::vector<std::filesystem::path> program_folders();

/// A child process in a session of its own, which the kernel stops if this thread dies.
class Process {
 public:
  /// Its output goes to `log`. It inherits no client's variable. Throws ServerFault if it cannot start.
  Process(const std::vector<std::string>& command, const std::filesystem::path& log, const std::optional<Account>& as,
          int quit_signal = SIGQUIT);
  /// Signals it to quit and waits for that. If it takes too long, kills it and its process group.
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  /// Does not wait. Once the process has ended, this reaps it.
  [[nodiscard]] bool running();
  /// Waits for it, and says whether it succeeded. A signal to us ends the wait with ServerFault.
  [[nodiscard]] bool succeeds();

 private:
  int quit_signal_;
  pid_t pid_ = -1;
  std::optional<int> status_;  ///< From waitpid, once it has ended.
};

/// What a process has written to `log`; empty if that cannot be read.
[[nodiscard]] std::string read_process_log(const std::filesystem::path& log);

/// The last words of that, on one line.
[[nodiscard]] std::string process_log_tail(const std::filesystem::path& log);

}  // namespace isoprobe
