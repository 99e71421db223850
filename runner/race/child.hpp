#pragma once

#include <sys/types.h>

#include <map>
#include <optional>
#include <string>

namespace isoprobe {

using Environment = std::map<std::string, std::string>;

[[nodiscard]] Environment own_environment();

/// A shell command in a process group of its own, all of which ends with this object.
class Child {
 public:
  /// Unless it `shows_output` on our standard error, that is kept. Throws RunFault.
  Child(const std::string& command, const Environment& environment, bool shows_output);
  ~Child();
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  /// Nothing while it runs. A signal gives 128 and its number, as in a shell. What it leaves running is ended then.
  [[nodiscard]] std::optional<int> exit_code();
  /// The last few lines of what it has printed, on one line.
  [[nodiscard]] std::string last_words() const;

 private:
  pid_t pid_ = -1;
  int output_ = -1;
  std::optional<int> exit_code_;
};

/// A port of the loopback interface that is free now. Throws RunFault.
[[nodiscard]] unsigned free_port();
/// Whether something on this machine takes connections there.
[[nodiscard]] bool is_listening(unsigned port);

}  // namespace isoprobe
