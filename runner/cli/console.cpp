#include "runner/cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr Duration terminal_progress_interval = std::chrono::milliseconds(100);
constexpr Duration log_progress_interval = std::chrono::seconds(10);
constexpr Duration remark_delay = std::chrono::seconds(1);

/// Goes to the start of the terminal's line, and clears it.
constexpr const char* clear_line = "\r\033[K";

/// Nobody is left to tell if standard error fails.
void write_error(const std::string& text) { static_cast<void>(std::fwrite(text.data(), 1, text.size(), stderr)); }

/// "45 s", "12 min", "2.5 h".
std::string time_text(double seconds) {
  constexpr double minute = 60;
  constexpr double hour = 60 * minute;

  if (seconds < 90) return fmt::format("{:.0f} s", seconds + 0.5);
  if (seconds < 90 * minute) return fmt::format("{:.0f} min", seconds / minute);
  return fmt::format("{:.1f} h", seconds / hour);
}

}  // namespace

// A connection string in the wrong place, as after a mistyped flag, would otherwise be quoted back as a file's name.
Console::Console(const std::vector<std::string>& words) {
  for (const std::string& word : words) {
    note_uri_password(word);
    note_keyword_password(word);
  }
}

// As in postgres://user:secret@host, with or without the scheme.
void Console::note_uri_password(const std::string& word) {
  constexpr std::string_view separator = "://";
  const std::size_t scheme_end = word.find(separator);
  const std::size_t user = scheme_end == std::string::npos ? 0 : scheme_end + separator.size();
  const std::size_t colon = word.find(':', user);
  const std::size_t at_sign = word.rfind('@');

  const bool has_password = at_sign != std::string::npos && colon < at_sign;
  if (has_password) secrets_.push_back({printable(word.substr(colon, at_sign - colon + 1)), ":***@"});
}

// As in "host=db password=secret". The whole rest of the word is hidden, wherever the value may end.
void Console::note_keyword_password(const std::string& word) {
  const std::size_t key = lower(word).find("password");
  const bool has_password = key != std::string::npos && word.find('=', key) != std::string::npos;
  if (has_password) secrets_.push_back({printable(word.substr(key)), "password=***"});
}

std::string Console::masked(std::string text) const {
  for (const Secret& secret : secrets_) {
    std::size_t at = text.find(secret.text);
    while (at != std::string::npos) {
      text.replace(at, secret.text.size(), secret.mask);
      at = text.find(secret.text, at + secret.mask.size());
    }
  }
  return text;
}

void Console::say(const std::string& text) {
  const std::string safe = masked(text);

  const std::lock_guard lock(mutex_);
  erase_progress();
  write_error(safe + "\n");
}

void Console::warn(const std::string& message) { say("isoprobe: " + printable(message)); }

void Console::warn_once(const std::string& message) {
  std::unique_lock lock(mutex_);
  const bool is_new = warnings_.insert(message).second;
  lock.unlock();
  if (is_new) warn(message);
}

void Console::begin_progress(const std::string& noun) {
  const std::lock_guard lock(mutex_);
  noun_ = noun;
  began_ = Clock::now();
  shown_ = began_;
  remarks_.clear();
}

void Console::remark(const std::string& message) {
  const std::string line = masked("isoprobe: " + printable(message)) + "\n";

  const std::lock_guard lock(mutex_);
  remarks_.push_back(line);
}

void Console::progress(std::uint64_t done, std::uint64_t total) {
  if (done == 0) return;

  const std::lock_guard lock(mutex_);
  draw_progress([&] {
    if (total == 0) return counted(done, "run") + " so far, those with the fewest switches first";

    const double seconds_spent = std::chrono::duration<double>(Clock::now() - began_).count();
    const double seconds_left = seconds_spent * static_cast<double>(total - done) / static_cast<double>(done);
    return fmt::format("{} of {}, about {} left", grouped(done), counted(total, noun_), time_text(seconds_left));
  });
}

void Console::activity(const std::string& line) {
  const std::lock_guard lock(mutex_);
  draw_progress([&] { return line; });
}

void Console::draw_progress(const std::function<std::string()>& make_line) {
  static const bool terminal = is_terminal(STDERR_FILENO);
  const auto now = Clock::now();
  if (now - began_ >= remark_delay && !remarks_.empty()) {
    erase_progress();
    for (const std::string& line : std::exchange(remarks_, {})) write_error(line);
  }

  if (now - shown_ < (terminal ? terminal_progress_interval : log_progress_interval)) return;
  shown_ = now;
  write_error(terminal ? clear_line + make_line() : "isoprobe: " + make_line() + "\n");
  taken_ = terminal;
}

void Console::end_progress() {
  const std::lock_guard lock(mutex_);
  erase_progress();
}

void Console::erase_progress() {
  if (taken_) write_error(clear_line);
  taken_ = false;
}

bool is_terminal(int descriptor) {
  const char* name = std::getenv("TERM");
  const bool is_dumb = name != nullptr && std::string_view(name) == "dumb";
  return isatty(descriptor) == 1 && !is_dumb;
}

}  // namespace isoprobe
