#pragma once

#include <cstddef>
#include <string>

#include "runner/model/result.hpp"

namespace isoprobe {

/// The width of a transcript that goes into a file, not to a terminal.
inline constexpr std::size_t width_in_files = 100;

/// The columns on the left of a transcript, which hold the steps' numbers.
inline constexpr std::size_t transcript_margin = 5;

/// The timeline as printable text with a column for each session, then the final tables.
[[nodiscard]] std::string transcript_of(const Result& result, std::size_t width);

/// The same for one of the result's examples of an abort, which has no final tables.
[[nodiscard]] std::string transcript_of(const Result& result, const AbortExample& example, std::size_t width);

/// The key steps of a race of programs, each after the name of its session.
[[nodiscard]] std::string key_transcript_of(const Result& result, std::size_t width);

}  // namespace isoprobe
