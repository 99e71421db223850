#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "drivers/interrupt.hpp"

namespace isoprobe {

/// Standard error: diagnostics, and progress. Any thread may use it.
class Console {
 public:
  /// Whatever looks like a password among `words` is kept out of every message.
  explicit Console(const std::vector<std::string>& words);

  /// Prints printable text, which may have several lines.
  void say(const std::string& text);
  /// "isoprobe: " and any text.
  void warn(const std::string& message);

  void begin_progress(const std::string& noun);
  /// A line that is redrawn on a terminal; elsewhere a line every ten seconds.
  void progress(std::uint64_t done, std::uint64_t total);
  void end_progress();

 private:
  void erase_progress();

  std::mutex mutex_;
  std::vector<std::pair<std::string, std::string>> secrets_;  ///< Each with what stands for it.
  std::string noun_;
  Clock::time_point began_;
  Clock::time_point shown_;
  bool drawn_ = false;
};

/// Whether the descriptor is a terminal that understands escape sequences.
[[nodiscard]] bool is_terminal(int descriptor);

}  // namespace isoprobe
