#pragma once

#include <compare>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace isoprobe {

/// A spot inside a step where another session can get in. A step may come by it many times.
struct PauseSite {
  /// Of two orders that differ in nothing else, the one with the earlier kind is shown: it is easier to follow.
  enum class Kind {
    line,          ///< Between the statements of a routine. `name` is the whole text: "in f, before line 9".
    other,         ///< `name` is the whole text: "before its commit".
    before_write,  ///< A row is about to be inserted or updated, and is not locked yet. `name` is its table.
    after_lock,    ///< A row has been locked. `name` is its table, or empty.
  };

  Kind kind = Kind::other;
  std::string name;

  auto operator<=>(const PauseSite&) const = default;
};

/// One moment inside a step: the first, second or later time that it comes by a site.
struct PausePoint {
  PauseSite site;
  std::size_t pass = 1;

  auto operator<=>(const PausePoint&) const = default;

  /// "after row 1 of 2 in doctor", where the step came by the site `passes` times. With zero, "of 2" is left out.
  [[nodiscard]] std::string text(std::size_t passes = 0) const;
  /// The reverse of `text`. Nothing if it is no text of a pause point.
  [[nodiscard]] static std::optional<PausePoint> parse(std::string_view text);
};

}  // namespace isoprobe
