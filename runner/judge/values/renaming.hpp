#pragma once

#include <cstddef>
#include <vector>

#include "runner/judge/replay/observation.hpp"
#include "runner/judge/values/cell_parts.hpp"

namespace isoprobe {

/// What may differ between a run and a replay without being a difference.
struct Tolerance {
  /// Parts that two replays of the order, or the setup, have in common. Any other part of the replay is generated.
  const PartSet& stable;
  /// How far apart in seconds the two took place: generated times cannot differ by more.
  double window = 0;
  /// The run had no transactions, so times that a transaction would share need not be equal.
  bool loose_times = false;
  /// The replay was slow enough that no two of its times are equal by chance.
  bool spaced = false;
  /// The sessions of the run went at once, so two of them may have read the clock in the same microsecond.
  bool simultaneous = false;
};

/// How a run and a replay compare once their generated values are renamed.
struct RenamingMatch {
  enum class Kind {
    same,
    different,
    rearranged,    ///< Alike, but the generated values are not in the same places.
    coarse_times,  ///< Alike but for rounded times, which may have met or parted by chance.
    too_many,      ///< Too many generated values to match up.
  };

  Kind kind = Kind::same;
  std::vector<std::size_t> differing;  ///< The relations that are not alike.
  bool renames_words = false;  ///< Some generated value is neither a time nor a random uuid, so it may be anything.
};

/// Whether some renaming of the generated values, one for one, makes `replay` equal to `run`.
[[nodiscard]] RenamingMatch match_by_renaming(const Observation& run, const Observation& replay,
                                              const Tolerance& tolerance);

}  // namespace isoprobe
