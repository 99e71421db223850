#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// For the explorations of one scenario: the strategies that are unsafe, those that are safe with what they cost, and
/// those that are not proven. Each line is a paragraph, or a list item that begins with "- ".
[[nodiscard]] std::vector<std::string> advice_of(const std::vector<const Result*>& results);

/// "none", "all", or 1% to 99%: rounding must not make a few runs look like none.
[[nodiscard]] std::string share_in_words(std::uint64_t part, std::uint64_t whole);

}  // namespace isoprobe
