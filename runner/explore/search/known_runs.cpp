#include "runner/explore/search/known_runs.hpp"

#include <algorithm>
#include <utility>

namespace isoprobe {
namespace {

using Status = SessionState::Status;

std::vector<SessionState> first_states(const Dependence& dependence) {
  if (!dependence.first_states().empty()) return dependence.first_states();

  const Scenario& scenario = dependence.scenario();
  std::vector<SessionState> sessions(scenario.sessions.size());
  for (std::size_t step = 0; step < scenario.steps.size(); ++step) {
    SessionState& session = sessions[scenario.steps[step].session];
    if (session.status != Status::done) continue;
    session = {ends_prepared(scenario.steps[step].info.kind) ? Status::held : Status::free, step};
  }
  return sessions;
}

/// Which of two freed steps reports a pause point first is luck, and changes nothing.
std::set<std::pair<std::size_t, PausePoint>> places_in(const Event& event) {
  std::set<std::pair<std::size_t, PausePoint>> places;
  for (const PassedPoint& passed : event.places) places.emplace(passed.step, passed.place);
  return places;
}

bool go_alike(const Event& a, const Event& b) {
  return a.changes == b.changes && a.failures == b.failures && a.label == b.label && places_in(a) == places_in(b);
}

/// Whether the start may free two waiters at once, which then race inside the server.
bool may_start_race(const TracedStart& start) {
  const auto waits = [](const SessionState& session) { return session.status == Status::held; };
  return std::count_if(start.before.begin(), start.before.end(), waits) > 1;
}

}  // namespace

bool RunState::is_end() const {
  return std::none_of(sessions.begin(), sessions.end(), [](const SessionState& session) { return session.can_go(); });
}

KnownRuns::KnownRuns(const Dependence& dependence) : dependence_(dependence), scenario_(dependence.scenario()) {
  for (std::size_t step = 0; step < scenario_.steps.size(); ++step) std::ignore = id_of({step});
  states_.push_back({std::vector<EventId>(scenario_.sessions.size()), first_states(dependence), {}});
}

MoveId KnownRuns::id_of(const Move& move) {
  const auto [entry, is_new] = move_ids_.emplace(move, moves_.size());
  if (is_new) moves_.push_back({move, {}});
  return entry->second;
}

KnownRuns::EventKey KnownRuns::key_of(StateId from, MoveId move, const Actions& actions) const {
  const std::vector<Actions>& sets = moves_[move].action_sets;
  EventKey key{move, static_cast<std::uint32_t>(std::find(sets.begin(), sets.end(), actions) - sets.begin())};

  for (EventId event : states_[from].last_events) {
    while (event != 0 && !dependence_.conflict(events_[event].actions, actions)) event = events_[event].previous;
    key.push_back(event);
  }
  return key;
}

std::vector<std::uint32_t> KnownRuns::past_of(StateId from, MoveId move) const {
  return key_of(from, move, dependence_.actions_of(moves_[move].move.step));
}

std::optional<KnownRuns::EventKey> KnownRuns::find(StateId from, MoveId move) const {
  for (const Actions& actions : moves_[move].action_sets) {
    EventKey key = key_of(from, move, actions);
    if (event_ids_.contains(key)) return key;
  }
  return std::nullopt;
}

std::optional<KnownRuns::Transition> KnownRuns::take(StateId from, MoveId move) {
  if (const auto known = transitions_.find({from, move}); known != transitions_.end()) return known->second;

  const std::optional<EventKey> key = find(from, move);
  if (!key) return std::nullopt;

  const EventId event = event_ids_.at(*key);
  return transitions_[{from, move}] = {event, state_after(from, move, event)};
}

StateId KnownRuns::state_after(StateId from, MoveId move, EventId id) {
  const std::size_t mover = scenario_.steps[moves_[move].move.step].session;
  std::vector<EventId> last_events = states_[from].last_events;
  last_events[mover] = id;
  const auto [entry, is_new] = state_ids_.emplace(last_events, states_.size());
  if (!is_new) return entry->second;

  const Event& event = events_[id];
  RunState& state =
      states_.emplace_back(RunState{std::move(last_events), states_[from].sessions, states_[from].undisturbed});
  for (const auto& [session, change] : event.changes) state.sessions[session] = change;
  std::erase_if(state.undisturbed, [&](const auto& stop) {
    return !dependence_.could_come_after(events_[stop.second].actions, event.actions);
  });

  // If a freed step or a retry went on meanwhile, the stop has already let it in.
  for (const auto& stop : moves_[move].move.stops) {
    const std::size_t stopped = scenario_.steps[stop.first].session;
    const auto is_third = [&](const auto& change) { return change.first != mover && change.first != stopped; };
    const bool may_have_retried = stopped != mover && !event.failures.empty();
    if (!may_have_retried && std::none_of(event.changes.begin(), event.changes.end(), is_third))
      state.undisturbed[stopped] = id;
  }
  return entry->second;
}

std::pair<Event, MoveId> KnownRuns::observe(const Trace& trace, std::size_t index, StateId from) {
  const TracedStart& traced = trace.starts[index];
  const bool is_last = index + 1 == trace.starts.size();
  const bool is_fault = is_last && trace.end.empty();
  std::vector<SessionState> after = is_last ? trace.end : trace.starts[index + 1].before;
  after.resize(traced.before.size());

  const std::size_t mover = scenario_.steps[traced.step].session;
  Event event;
  event.actions = is_fault ? Actions{Dependence::everything} : dependence_.actions_of(traced, after);
  event.label = traced.label;
  event.previous = states_[from].last_events[mover];
  for (std::size_t session = 0; session < after.size(); ++session) {
    if (after[session] != traced.before[session]) event.changes[session] = after[session];
  }
  for (const auto& [step, error] : traced.failures) event.failures[step] = error.code;

  Move move{traced.step};
  const auto by_start = [](const PassedPoint& a, const PassedPoint& b) { return a.start < b.start; };
  const PassedPoint in_this_start{.place = {}, .start = index};
  const auto [first, end] = std::equal_range(trace.places.begin(), trace.places.end(), in_this_start, by_start);
  event.places.assign(first, end);
  for (const PassedPoint& passed : event.places) {
    if (passed.stopped) move.stops[passed.step].push_back(passed.place);
  }
  return {std::move(event), id_of(move)};
}

void KnownRuns::add(StateId from, MoveId move, Event event) {
  std::vector<Actions>& sets = moves_[move].action_sets;
  if (std::count(sets.begin(), sets.end(), event.actions) == 0) sets.push_back(event.actions);

  event_ids_[key_of(from, move, event.actions)] = static_cast<EventId>(events_.size());
  events_.push_back(std::move(event));
}

KnownRuns::Update KnownRuns::learn(const Trace& trace, bool overrule) {
  Update update;
  bool may_have_raced = false;
  StateId at = start;
  for (std::size_t index = 0; index < trace.starts.size(); ++index) {
    if (dependence_.is_refuted_by(trace.starts[index])) return {.end = std::nullopt, .refutes = true};
    may_have_raced = may_have_raced || may_start_race(trace.starts[index]);

    auto [event, move] = observe(trace, index, at);
    std::optional<Transition> known = take(at, move);
    if (known && !go_alike(events_[known->event], event)) {
      update.refutes = dependence_.reduces() && !may_have_raced;
      if (update.refutes || !overrule) return update;

      event_ids_.erase(find(at, move).value_or(EventKey()));
      transitions_.clear();
      known.reset();
      update.overruled = true;
    }

    if (!known) add(at, move, std::move(event));
    at = take(at, move).value_or(Transition()).to;
  }

  if (states_[at].is_end()) update.end = at;
  return update;
}

std::optional<StateId> KnownRuns::follow(const Order& order) {
  std::vector<std::size_t> positions(order.size());
  for (std::size_t position = 0; position < order.size(); ++position) positions[order[position]] = position;

  // Like the scheduler, it always starts the earliest step whose session is free.
  for (StateId at = start;;) {
    std::optional<std::size_t> next;
    for (const SessionState& session : states_[at].sessions) {
      if (session.can_go() && (!next || positions[session.step] < positions[*next])) next = session.step;
    }
    if (!next) return at;

    const std::optional<Transition> transition = take(at, static_cast<MoveId>(*next));
    if (!transition) return std::nullopt;
    at = transition->to;
  }
}

}  // namespace isoprobe
