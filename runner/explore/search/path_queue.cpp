#include "runner/explore/search/path_queue.hpp"

#include <algorithm>

namespace isoprobe {

MoveList MoveList::with(MoveId move) const {
  MoveList longer;
  longer.last_ = std::make_shared<const Node>(Node{move, size() + 1, last_});
  return longer;
}

MoveList MoveList::with_last(MoveId move) const {
  MoveList shorter;
  shorter.last_ = last_->before;
  return shorter.with(move);
}

std::vector<MoveId> MoveList::all() const {
  std::vector<MoveId> moves;
  for (const Node* node = last_.get(); node != nullptr; node = node->before.get()) moves.push_back(node->move);
  std::reverse(moves.begin(), moves.end());
  return moves;
}

std::strong_ordering MoveList::operator<=>(const MoveList& other) const {
  const auto length_of = [](const Node* node) { return node == nullptr ? 0 : node->length; };
  const Node* ours = last_.get();
  const Node* theirs = other.last_.get();
  std::strong_ordering order = length_of(ours) <=> length_of(theirs);
  while (length_of(ours) > length_of(theirs)) ours = ours->before.get();
  while (length_of(theirs) > length_of(ours)) theirs = theirs->before.get();

  // Going back, the last difference that is met is the first of the lists.
  for (; ours != theirs && ours != nullptr && theirs != nullptr;
       ours = ours->before.get(), theirs = theirs->before.get()) {
    if (ours->move != theirs->move) order = ours->move <=> theirs->move;
  }
  return order;
}

void complete_schedule(const Scenario& scenario, std::size_t first, Schedule& schedule) {
  std::vector<std::size_t> missing(scenario.steps.size(), 1);
  for (const auto& [step, places] : schedule.pauses) missing[step] += places.size();
  for (const std::size_t step : schedule.order) --missing[step];

  const std::size_t sessions = scenario.sessions.size();
  for (std::size_t i = 0; i < sessions; ++i) {
    for (std::size_t step = 0; step < missing.size(); ++step) {
      if (scenario.steps[step].session != (first + i) % sessions) continue;
      schedule.order.insert(schedule.order.end(), missing[step], step);
    }
  }
}

Schedule schedule_of(const Scenario& scenario, const KnownRuns& known, const MoveList& moves) {
  Schedule schedule;
  std::vector<std::size_t> next_unlisted(scenario.sessions.size());
  std::size_t goes_on = 0;

  for (const MoveId id : moves.all()) {
    const Move& move = known.move(id);
    const std::size_t session = scenario.steps[move.step].session;

    // The steps that an abort has dropped never start, but an order lists every step.
    for (std::size_t& earlier = next_unlisted[session]; earlier <= move.step; ++earlier) {
      if (earlier < move.step && scenario.steps[earlier].session == session) schedule.order.push_back(earlier);
    }
    schedule.order.push_back(move.step);

    goes_on = session;
    for (const auto& [step, places] : move.stops) {
      schedule.pauses[step].insert(schedule.pauses[step].end(), places.begin(), places.end());
      goes_on = scenario.steps[step].session + 1;
    }
  }

  complete_schedule(scenario, goes_on, schedule);
  return schedule;
}

bool interrupts_step(const Scenario& scenario, const Schedule& schedule) {
  const auto splits_begin = [&](std::size_t step, std::size_t next) {
    const Step& first = scenario.steps[step];
    return first.info.kind == StatementKind::begin && scenario.steps[next].session != first.session;
  };
  const Order& order = schedule.order;
  return !schedule.pauses.empty() || std::adjacent_find(order.begin(), order.end(), splits_begin) != order.end();
}

PathQueue::PathQueue(const Dependence& dependence, const PauseRules& rules, KnownRuns& known, Bounds bounds)
    : dependence_(dependence),
      scenario_(dependence.scenario()),
      rules_(rules),
      known_(known),
      bounds_(std::move(bounds)) {
  restart();
}

void PathQueue::restart() {
  paths_.clear();
  left_.clear();
  dropped_preemptions_.reset();
  const RunState& start = known_.state(KnownRuns::start);
  for (std::size_t session = 0; session < start.sessions.size(); ++session) {
    if (!start.sessions[session].can_go() || waits_for_twin(session, start)) continue;
    push({.moves = MoveList().with(static_cast<MoveId>(start.sessions[session].step))});
  }
}

bool PathQueue::waits_for_twin(std::size_t session, const RunState& state) const {
  const std::size_t twin = bounds_.twins.empty() ? session : bounds_.twins[session];
  return twin != session && state.last_events[twin] == 0;
}

void PathQueue::push(MovePath path) {
  paths_.insert(std::move(path));
  if (paths_.size() <= bounds_.paths && paths_.rbegin()->preemptions <= bounds_.preemptions) return;

  const std::size_t preemptions = paths_.extract(std::prev(paths_.end())).value().preemptions;
  dropped_preemptions_ = std::min(preemptions, dropped_preemptions_.value_or(preemptions));
}

std::optional<std::size_t> PathQueue::open_preemptions() const {
  if (paths_.empty()) return dropped_preemptions_;
  return std::min(paths_.begin()->preemptions, dropped_preemptions_.value_or(SIZE_MAX));
}

void PathQueue::extend(const MovePath& path, const KnownRuns::Transition& transition) {
  const std::size_t step = known_.move(path.moves.back()).step;
  const std::size_t mover = scenario_.steps[step].session;
  if (!left_.emplace(transition.to, mover).second) return;
  add_stops(path, transition);

  const RunState& state = known_.state(transition.to);
  const bool could_go_on = state.sessions[mover].status == SessionState::Status::free;
  const bool only_mover_goes = could_go_on && keeps_turn(step, transition.to);

  for (std::size_t session = 0; session < state.sessions.size(); ++session) {
    const bool switches = session != mover;
    // To go on before anything that matters has happened is the same as never to have stopped.
    if (!state.sessions[session].can_go() || state.undisturbed.contains(session) || (switches && only_mover_goes))
      continue;

    if (waits_for_twin(session, state)) continue;
    push({path.preemptions + (switches && could_go_on ? 1 : 0), path.switches + (switches ? 1 : 0),
          switches && scenario_.fixture.has_unknown_steps ? path.moves.size() : path.last_switch,
          path.moves.with(static_cast<MoveId>(state.sessions[session].step)), transition.to});
  }
}

bool PathQueue::keeps_turn(std::size_t step, StateId at) {
  const auto holds_next_step = [&](std::size_t first) {
    return scenario_.steps[first].info.kind == StatementKind::begin && !rules_.splits_begin();
  };
  if (holds_next_step(step)) return true;

  // A step that commutes with all that the others have left to do can as well go at once.
  const std::size_t mover = scenario_.steps[step].session;
  const std::vector<SessionState>& sessions = known_.state(at).sessions;
  const std::size_t next = sessions[mover].step;
  if (holds_next_step(next)) return false;

  const std::optional<KnownRuns::Transition> known = known_.take(at, static_cast<MoveId>(next));
  return known && !dependence_.may_yet_conflict(known_.event(known->event).actions, mover, sessions);
}

void PathQueue::add_stops(const MovePath& path, const KnownRuns::Transition& transition) {
  // The pause points up to the last stop were decided when that stop was chosen.
  const std::vector<PassedPoint>& places = known_.event(transition.event).places;
  const auto last_stop =
      std::find_if(places.rbegin(), places.rend(), [](const PassedPoint& passed) { return passed.stopped; });

  for (auto passed = last_stop.base(); passed != places.end(); ++passed) {
    if (!is_worth_stop(*passed, path, transition)) continue;

    Move move = known_.move(path.moves.back());
    move.stops[passed->step].push_back(passed->place);
    MovePath stopping = path;
    stopping.moves = path.moves.with_last(known_.id_of(move));
    ++stopping.preemptions;
    push(std::move(stopping));
  }
}

bool PathQueue::is_known_to_leave_alone(const Actions& actions, std::size_t own, StateId from) const {
  for (StateId at = from;;) {
    const std::vector<SessionState>& sessions = known_.state(at).sessions;
    std::vector<SessionState> others;
    for (std::size_t session = 0; session < sessions.size(); ++session) {
      const SessionState::Status status = sessions[session].status;
      if (session != own && status != SessionState::Status::done && status != SessionState::Status::idle)
        others.push_back(sessions[session]);
    }
    if (others.empty()) return true;
    if (others.size() > 1 || !others.front().can_go()) return false;

    const std::optional<KnownRuns::Transition> next = known_.take(at, static_cast<MoveId>(others.front().step));
    if (!next || dependence_.conflict(known_.event(next->event).actions, actions)) return false;
    at = next->to;
  }
}

bool PathQueue::is_worth_stop(const PassedPoint& passed, const MovePath& path,
                              const KnownRuns::Transition& transition) const {
  if (!rules_.matters(passed)) return false;

  const std::size_t stopping = scenario_.steps[passed.step].session;
  const std::size_t mover = scenario_.steps[known_.move(path.moves.back()).step].session;
  const std::vector<SessionState>& before = known_.state(path.before_last).sessions;
  const std::vector<SessionState>& after = known_.state(transition.to).sessions;
  if (!dependence_.may_yet_conflict(known_.event(transition.event).actions, stopping, before)) return false;

  // Up to a pause point it has not waited. A session that has stopped, and that this would not disturb, stays so.
  const Actions so_far = dependence_.own_part(known_.event(transition.event).actions, stopping);
  const auto& undisturbed = known_.state(path.before_last).undisturbed;
  const bool has_only_moved_itself =
      stopping == mover && std::none_of(before.begin(), before.end(), [](const SessionState& state) {
        return state.status == SessionState::Status::held;
      });

  const bool is_of_programs = scenario_.fixture.has_unknown_steps;
  if (is_of_programs && has_only_moved_itself && is_known_to_leave_alone(so_far, stopping, path.before_last))
    return false;

  for (std::size_t session = 0; session < before.size(); ++session) {
    const bool stays_stopped = has_only_moved_itself && undisturbed.contains(session) &&
                               dependence_.could_come_after(known_.event(undisturbed.at(session)).actions, so_far);
    if (stays_stopped) continue;

    const bool could_go = session != mover && (before[session].can_go() || before[session] != after[session]);
    if (session != stopping && (could_go || after[session].can_go())) return true;
  }
  return false;
}

}  // namespace isoprobe
