#include "runner/cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using namespace std::chrono_literals;

/// Nobody is left to tell if standard error fails.
void write_error(const std::string& text) { static_cast<void>(std::fwrite(text.data(), 1, text.size(), stderr)); }

std::string time_text(double seconds) {
  if (seconds < 90) return fmt::format("{:.0f} s", seconds + 0.5);
  return seconds < 5400 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

// A connection string in the wrong place, as after a mistyped flag, would otherwise be quoted back as a file's name.
Console::Console(const std::vector<std::string>& words) {
  for (const std::string& word : words) {
    const std::size_t scheme = word.find("://");
    const std::size_t colon = word.find(':', scheme == std::string::npos ? 0 : scheme + 3);
    const std::size_t at = word.rfind('@');
    if (at != std::string::npos && colon < at)
      secrets_.emplace_back(printable(word.substr(colon, at - colon + 1)), ":***@");
    const std::size_t key = lower(word).find("password");
    if (key != std::string::npos && word.find('=', key) != std::string::npos)
      secrets_.emplace_back(printable(word.substr(key)), "password=***");
  }
}

void Console::say(const std::string& text) {
  std::string safe = text;
  for (const auto& [secret, stand_in] : secrets_) {
    for (std::size_t at = safe.find(secret); at != std::string::npos; at = safe.find(secret, at + stand_in.size()))
      safe.replace(at, secret.size(), stand_in);
  }
  const std::lock_guard lock(mutex_);
  erase_progress();
  write_error(safe + "\n");
}

void Console::warn(const std::string& message) { say("isoprobe: " + printable(message)); }

void Console::begin_progress(const std::string& noun) {
  const std::lock_guard lock(mutex_);
  noun_ = noun;
  began_ = shown_ = Clock::now();
}

void Console::progress(std::uint64_t done, std::uint64_t total) {
  static const bool terminal = is_terminal(STDERR_FILENO);
  const std::lock_guard lock(mutex_);
  const auto now = Clock::now();
  if (done == 0 || now - shown_ < (terminal ? 100ms : 10s)) return;
  shown_ = now;
  const double left = std::chrono::duration<double>(now - began_).count() * static_cast<double>(total - done) /
                      static_cast<double>(done);
  const std::string line =
      fmt::format("{} of {}, about {} left", grouped(done), counted(total, noun_), time_text(left));
  write_error(terminal ? "\r\033[K" + line : "isoprobe: " + line + "\n");
  drawn_ = terminal;
}

void Console::end_progress() {
  const std::lock_guard lock(mutex_);
  erase_progress();
}

void Console::erase_progress() {
  if (std::exchange(drawn_, false)) write_error("\r\033[K");
}

bool is_terminal(int descriptor) {
  const char* name = std::getenv("TERM");
  return isatty(descriptor) == 1 && (name == nullptr || std::string_view(name) != "dumb");
}

}  // namespace isoprobe
