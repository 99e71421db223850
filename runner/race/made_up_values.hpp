#pragma once

#include <chrono>
#include <optional>
#include <string_view>
#include <vector>

namespace isoprobe {

/// A stretch of a value's text.
struct ValuePiece {
  enum class Kind {
    plain,
    token,  ///< A word that is long enough to be random: a uuid, a hash.
    time,   ///< A date with a time of day, or the seconds or milliseconds since 1970 of a time within some years.
  };

  Kind kind = Kind::plain;
  std::string_view text;
  std::chrono::system_clock::time_point time = {};  ///< As if it were in UTC.
};

[[nodiscard]] std::vector<ValuePiece> pieces_of(std::string_view value);

}  // namespace isoprobe
