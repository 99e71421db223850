#pragma once

#include <boost/container_hash/hash.hpp>
#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <unordered_map>
#include <vector>

#include "runner/explore/predict/dependence.hpp"

namespace isoprobe {

using MoveId = std::uint32_t;
using EventId = std::uint32_t;
using StateId = std::uint32_t;

/// A choice: a step starts or goes on, and it and the steps that it frees stop at these pause points.
struct Move {
  std::size_t step = 0;
  Pauses stops = {};

  auto operator<=>(const Move&) const = default;
};

/// A move, and what came of it. It is the same event wherever the move follows the same conflicting events.
struct Event {
  Actions actions;
  EventId previous = 0;                         ///< Of the same session.
  std::map<std::size_t, SessionState> changes;  ///< By session.
  std::map<std::size_t, std::string> failures;  ///< The error's code, by step.
  std::vector<PassedPoint> places;
  std::string label;  ///< See TracedStart.
};

/// What some events have led to. Orders that differ only in how events that commute are arranged share their states.
struct RunState {
  std::vector<EventId> last_events;  ///< By session. They name all the others, through what they conflict with.
  std::vector<SessionState> sessions;
  /// The stopped sessions for which nothing that matters has happened since, each with the event in which it stopped.
  std::map<std::size_t, EventId> undisturbed;

  [[nodiscard]] bool is_end() const;
};

/// What the runs so far have shown of the course that any order takes. It does no I/O.
///
/// Once a run has shown that a step waits after certain conflicting steps, it is known to wait in every order with that
/// past. So an order can be followed here without the server. Orders that come to the same end state are a class, and
/// one run speaks for all of them.
class KnownRuns {
 public:
  static constexpr StateId start = 0;

  struct Transition {
    EventId event = 0;
    StateId to = 0;
  };

  /// What came of learning a run.
  struct Update {
    std::optional<StateId> end;  ///< Nothing if the run contradicts what is known.
    bool refutes = false;        ///< The footprints are wrong: no race inside the server explains it.
    bool overruled = false;      ///< It has replaced what it contradicts.
  };

  explicit KnownRuns(const Dependence& dependence);

  /// With `overrule`, the run is believed where earlier ones went otherwise.
  Update learn(const Trace& trace, bool overrule = false);
  /// Nothing if no run has shown it.
  [[nodiscard]] std::optional<Transition> take(StateId from, MoveId move);
  /// The end state of an order of whole steps, if all its events are known.
  [[nodiscard]] std::optional<StateId> follow(const Order& order);

  /// The move of a whole step has the step's position as its id.
  [[nodiscard]] MoveId id_of(const Move& move);
  [[nodiscard]] const Move& move(MoveId id) const { return moves_[id].move; }
  [[nodiscard]] const Event& event(EventId id) const { return events_[id]; }
  [[nodiscard]] const RunState& state(StateId id) const { return states_[id]; }
  [[nodiscard]] std::size_t state_count() const { return states_.size(); }
  /// The same for all states in which the move is sure to be one event.
  [[nodiscard]] std::vector<std::uint32_t> past_of(StateId from, MoveId move) const;

 private:
  template <typename Key, typename Value>
  using HashMap = std::unordered_map<Key, Value, boost::hash<Key>>;
  /// A move, one of its sets of actions, and of each session the last event that conflicts with those.
  using EventKey = std::vector<std::uint32_t>;

  struct KnownMove {
    Move move;
    std::vector<Actions> action_sets;  ///< A step that fails or waits has more actions than one that does not.
  };

  [[nodiscard]] EventKey key_of(StateId from, MoveId move, const Actions& actions) const;
  /// The key under which the move's event is known, if it is.
  [[nodiscard]] std::optional<EventKey> find(StateId from, MoveId move) const;
  /// The event of a start of the run, and its move.
  [[nodiscard]] std::pair<Event, MoveId> observe(const Trace& trace, std::size_t index, StateId from);
  void add(StateId from, MoveId move, Event event);
  [[nodiscard]] StateId state_after(StateId from, MoveId move, EventId id);

  const Dependence& dependence_;
  const Scenario& scenario_;
  std::deque<KnownMove> moves_;
  std::map<Move, MoveId> move_ids_;
  std::deque<Event> events_{1};  ///< The first stands for none.
  HashMap<EventKey, EventId> event_ids_;
  std::deque<RunState> states_;
  HashMap<std::vector<EventId>, StateId> state_ids_;
  HashMap<std::pair<StateId, MoveId>, Transition> transitions_;
};

}  // namespace isoprobe
