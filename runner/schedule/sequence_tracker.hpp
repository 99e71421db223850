#pragma once

#include <map>
#include <optional>
#include <vector>

#include "runner/model/history.hpp"

namespace isoprobe {

/// Finds out which step drew which values from the sequences, by watching them from outside the sessions.
class SequenceTracker {
 public:
  explicit SequenceTracker(History& history) : history_(history) {}

  /// Takes the sequences' states, and the steps that have run since the last call. Nothing: they could not be read.
  void note(const std::optional<SequenceStates>& now, const std::vector<std::size_t>& steps);

  /// As they were last seen.
  [[nodiscard]] const SequenceStates& states() const { return known_; }

 private:
  void attribute(std::size_t sequence, const SequenceState& before, const SequenceState& after,
                 const std::vector<std::size_t>& steps);

  History& history_;
  SequenceStates known_;
  std::map<std::pair<std::size_t, std::size_t>, SequenceState> left_at_;  ///< By step and sequence.
};

}  // namespace isoprobe
