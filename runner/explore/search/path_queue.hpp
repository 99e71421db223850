#pragma once

#include <compare>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "runner/explore/predict/pause_rules.hpp"
#include "runner/explore/search/known_runs.hpp"

namespace isoprobe {

/// Moves in a row. A longer list shares the nodes of the one that it extends, so each path takes the room of one move.
class MoveList {
 public:
  [[nodiscard]] MoveList with(MoveId move) const;
  /// With `move` in place of its last.
  [[nodiscard]] MoveList with_last(MoveId move) const;
  [[nodiscard]] MoveId back() const { return last_->move; }
  [[nodiscard]] std::size_t size() const { return last_ ? last_->length : 0; }
  [[nodiscard]] std::vector<MoveId> all() const;

  /// As for vectors.
  std::strong_ordering operator<=>(const MoveList& other) const;
  bool operator==(const MoveList& other) const { return (*this <=> other) == std::strong_ordering::equal; }

 private:
  struct Node {
    MoveId move = 0;
    std::size_t length = 0;
    std::shared_ptr<const Node> before;
  };

  std::shared_ptr<const Node> last_;
};

/// Adds all that is left of each session, from `first` round to the one before it.
void complete_schedule(const Scenario& scenario, std::size_t first, Schedule& schedule);

/// The schedule that begins with the moves, and then lets the sessions finish with the fewest switches.
[[nodiscard]] Schedule schedule_of(const Scenario& scenario, const KnownRuns& known, const MoveList& moves);

/// Whether it interrupts a step, or lets another session go straight after a `begin`.
[[nodiscard]] bool interrupts_step(const Scenario& scenario, const Schedule& schedule);

/// The beginning of an order. The lesser of two is the simpler.
struct MovePath {
  std::size_t preemptions = 0;  ///< How often it stops a step, or leaves a session that could have gone on.
  std::size_t switches = 0;
  /// Only for programs, where most races begin at the first read: how many moves came before its last switch.
  std::size_t last_switch = 0;
  MoveList moves;
  StateId before_last = KnownRuns::start;  ///< The state in which its last move is made.

  auto operator<=>(const MovePath&) const = default;
};

/// The paths that are still to be followed, simplest first. Followed to their ends, they come to every class.
///
/// Each state is left once for each session that can have come to it last. Moves that can show nothing new are left
/// out:
/// - a switch away from a step that commutes with all that the others have left, since it can as well go at once;
/// - a switch straight after `begin`, which has no snapshot and no lock yet, unless the scenario reads the clock;
/// - resuming a paused step before anything conflicts with it, and pausing one while nobody could get in;
/// - the first move of a session before that of its twin, since they could swap their names.
class PathQueue {
 public:
  struct Bounds {
    std::size_t paths = 0;                ///< Beyond so many, the least simple are dropped,
    std::size_t preemptions = SIZE_MAX;   ///< as are those with more of these.
    std::vector<std::size_t> twins = {};  ///< See Prediction::twins.
  };

  /// With `rules` that have no pause points, it interrupts no step.
  PathQueue(const Dependence& dependence, const PauseRules& rules, KnownRuns& known, Bounds bounds);

  /// Goes back to the first moves.
  void restart();
  [[nodiscard]] const std::set<MovePath>& paths() const { return paths_; }
  [[nodiscard]] MovePath pop() { return std::move(paths_.extract(paths_.begin()).value()); }
  void push(MovePath path);
  /// Queues the moves that can follow the path, whose last move is known to make `transition`.
  void extend(const MovePath& path, const KnownRuns::Transition& transition);

  /// The fewest preemptions of any path that is waiting or was dropped; nothing if there is none.
  [[nodiscard]] std::optional<std::size_t> open_preemptions() const;

 private:
  /// Queues the path with one more stop in its last move, for each pause point that is worth one.
  void add_stops(const MovePath& path, const KnownRuns::Transition& transition);
  /// Whether one other session is left, and all that it does from there on is known, and commutes with the actions.
  [[nodiscard]] bool is_known_to_leave_alone(const Actions& actions, std::size_t own, StateId from) const;
  [[nodiscard]] bool is_worth_stop(const PassedPoint& passed, const MovePath& path,
                                   const KnownRuns::Transition& transition) const;
  [[nodiscard]] bool waits_for_twin(std::size_t session, const RunState& state) const;
  /// Whether only the session of the step is to make the next move.
  [[nodiscard]] bool keeps_turn(std::size_t step, StateId at);

  const Dependence& dependence_;
  const Scenario& scenario_;
  const PauseRules& rules_;
  KnownRuns& known_;
  Bounds bounds_;
  std::set<MovePath> paths_;
  std::set<std::pair<StateId, std::size_t>> left_;  ///< States, each with the session that moved last.
  std::optional<std::size_t> dropped_preemptions_;
};

}  // namespace isoprobe
