#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "runner/model/history.hpp"

namespace isoprobe {

/// The value that comes next, for a sequence that counts up by one.
[[nodiscard]] std::int64_t first_value_of(const SequenceState& state);

/// The state moved on by Renumbering::shift, and by a little more for each sequence, so that no two share values.
[[nodiscard]] SequenceState shifted(std::size_t sequence, SequenceState state, std::int64_t shift);

/// Where the sequences must stand for values above all that a replay of these `steps` of the run was given.
[[nodiscard]] SequenceStates last_given_values(const History& run, const Order& steps, std::int64_t shift);

/// Finds out which step took which values from the sequences, by watching them from outside the sessions.
class SequenceTracker {
 public:
  explicit SequenceTracker(History& history) : history_(history) {}

  /// Takes the sequences' states, and the steps that have run since the last call. Nothing: they could not be read.
  void note(const std::optional<SequenceStates>& now, const std::vector<std::size_t>& steps);
  /// The same for a run that nobody watched: any step that may take values from a sequence may have drawn any of its
  /// values.
  void note_whole_run(const std::optional<SequenceStates>& now, const Scenario& scenario, const Catalog& catalog);
  /// An interrupted step can draw values that are not in a row, and a replay cannot be given those. This gives each
  /// step as many in a row instead, and lets comparisons take any value of that sequence for any other.
  void mend_broken_runs();

  /// As they were last seen.
  [[nodiscard]] const SequenceStates& states() const { return known_; }

 private:
  void attribute(std::size_t sequence, const SequenceState& before, const SequenceState& after,
                 const std::vector<std::size_t>& steps);

  /// What one step has drawn from one sequence.
  struct Taken {
    SequenceState last;
    std::int64_t count = 0;
  };

  History& history_;
  SequenceStates known_;
  std::map<std::size_t, std::map<std::size_t, Taken>> taken_;  ///< By sequence and step.
  std::set<std::size_t> broken_;  ///< Sequences from which some step took values that are not in a row.
};

}  // namespace isoprobe
