#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <set>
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

  /// The same, for what each worker may come upon.
  void warn_once(const std::string& message);

  /// Starts the clock for the estimate. `noun` is what is counted, in the singular.
  void begin_progress(const std::string& noun);
  /// A line that is redrawn on a terminal; elsewhere a line every ten seconds.
  /// With a `total` of zero the end is not known, and `done` counts runs.
  void progress(std::uint64_t done, std::uint64_t total);
  /// The same line, for work that is not counted.
  void activity(const std::string& line);
  /// Early word of a finding. It is printed only if the work goes on for more than a second.
  void remark(const std::string& message);
  void end_progress();

 private:
  /// Text that must not be printed, and what is printed for it.
  struct Secret {
    std::string text;
    std::string mask;
  };

  void note_uri_password(const std::string& word);
  void note_keyword_password(const std::string& word);
  [[nodiscard]] std::string masked(std::string text) const;
  /// For these two, the caller holds the mutex. `make_line` is called only if a line is due.
  void draw_progress(const std::function<std::string()>& make_line);
  void erase_progress();

  std::vector<Secret> secrets_;  ///< Fixed after construction, so read without the mutex.
  std::mutex mutex_;
  std::set<std::string> warnings_;
  std::string noun_;
  std::vector<std::string> remarks_;  ///< Not yet printed.
  Clock::time_point began_;
  Clock::time_point shown_;  ///< When progress was last printed.
  bool taken_ = false;       ///< Whether a progress line is on the terminal now.
};

/// Whether the descriptor is a terminal that understands escape sequences.
[[nodiscard]] bool is_terminal(int descriptor);

}  // namespace isoprobe
