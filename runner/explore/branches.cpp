#include "runner/explore/branches.hpp"

#include <algorithm>

namespace isoprobe {
namespace {

/// The sessions that were blocked before this start, and are not after it.
SessionSet freed_by(const History& run, std::size_t start) {
  return start == 0 ? 0 : run.starts[start - 1].blocked & ~run.starts[start].blocked;
}

/// How many places were passed before this start.
std::size_t places_before(const History& run, std::size_t start) {
  const auto is_earlier = [&](const PassedPlace& place) { return place.start < start; };
  return static_cast<std::size_t>(std::partition_point(run.places.begin(), run.places.end(), is_earlier) -
                                  run.places.begin());
}

std::size_t pause_count(const Pauses& pauses) {
  std::size_t count = 0;
  for (const auto& [step, places] : pauses) count += places.size();
  return count;
}

}  // namespace

std::size_t BranchTree::step_at(const History& run, std::size_t start) const {
  return run.order[run.starts[start].position];
}

std::size_t BranchTree::session_at(const History& run, std::size_t start) const {
  return scenario_.steps[step_at(run, start)].session;
}

Branch BranchTree::root() const {
  Branch branch;
  complete(branch.schedule, 0);
  return branch;
}

RunKind BranchTree::kind_of(const Branch& branch, const History& run) const {
  const std::size_t chosen = branch.sessions.size();
  const auto stops =
      std::count_if(run.places.begin(), run.places.end(), [](const auto& place) { return place.stopped; });
  if (run.starts.size() < chosen || static_cast<std::size_t>(stops) != pause_count(run.pauses))
    return RunKind::diverged;
  for (std::size_t start = 0; start < chosen; ++start) {
    if (session_at(run, start) != branch.sessions[start]) return RunKind::diverged;
  }

  const bool goes_on_at_once =
      chosen > 0 && chosen < run.starts.size() && run.starts[chosen].choices == just_stopped(run, chosen - 1);
  if (goes_on_at_once) return RunKind::repeat;
  if (stops > 0) return RunKind::inside;

  for (std::size_t start = 0; start + 1 < run.starts.size(); ++start) {
    const bool is_begin = scenario_.steps[step_at(run, start)].info.kind == StatementKind::begin;
    if (is_begin && session_at(run, start + 1) != session_at(run, start)) return RunKind::inside;
  }
  return RunKind::whole_steps;
}

SessionSet BranchTree::just_stopped(const History& run, std::size_t start) const {
  const std::size_t end = places_before(run, start + 1);
  if (end == 0) return 0;

  const PassedPlace& last = run.places[end - 1];
  const SessionSet session = only(scenario_.steps[last.step].session);
  const bool others_went_on = (freed_by(run, start) & ~session) != 0;
  return last.start == start && last.stopped && !others_went_on ? session : 0;
}

SessionSet BranchTree::alternatives(const History& run, std::size_t start) const {
  // A step that the strategy does not send can as well go at once. A begin goes with the step after it.
  const StatementKind kind = scenario_.steps[step_at(run, start)].info.kind;
  if (!strategy_.transactions && controls_transaction(kind) && kind != StatementKind::begin) return 0;

  SessionSet others = run.starts[start].choices & ~only(session_at(run, start));
  if (start == 0) return others;

  const bool follows_begin = scenario_.steps[step_at(run, start - 1)].info.kind == StatementKind::begin;
  if (follows_begin && !rules_.splits_begin()) return 0;
  return others & ~just_stopped(run, start - 1);
}

bool BranchTree::lets_anyone_in(const History& run, const PassedPlace& passed) const {
  SessionSet free = run.starts[passed.start].choices & ~only(session_at(run, passed.start));
  free |= freed_by(run, passed.start);
  if (passed.start + 1 < run.starts.size()) free |= run.starts[passed.start + 1].choices;
  return (free & ~only(scenario_.steps[passed.step].session)) != 0;
}

std::vector<Branch> BranchTree::branches_off(const Branch& branch, const History& run) const {
  std::vector<Branch> branches;
  for (std::size_t i = branch.chosen_places; i < run.places.size(); ++i) {
    const PassedPlace& passed = run.places[i];
    if (passed.stopped || !rules_.matters(passed) || !lets_anyone_in(run, passed)) continue;

    Branch& stopping = branches.emplace_back(beginning_of(run, passed.start + 1, i + 1));
    stopping.schedule.pauses[passed.step].push_back(passed.place);
    stopping.preemptions = branch.preemptions + 1;
    complete(stopping.schedule, scenario_.steps[passed.step].session + 1);
  }

  for (std::size_t start = branch.sessions.size(); start < run.starts.size(); ++start) {
    const SessionSet others = alternatives(run, start);
    const bool preempts = start > 0 && session_at(run, start) == session_at(run, start - 1);

    for (std::size_t session = 0; session < scenario_.sessions.size(); ++session) {
      if (!has(others, session)) continue;

      Branch& switching = branches.emplace_back(beginning_of(run, start, places_before(run, start)));
      switching.sessions.push_back(session);
      switching.preemptions = branch.preemptions + (preempts ? 1 : 0);
      complete(switching.schedule, session);
    }
  }
  return branches;
}

Branch BranchTree::beginning_of(const History& run, std::size_t starts, std::size_t places) const {
  Branch branch;
  branch.chosen_places = places;
  for (std::size_t i = 0; i < places; ++i) {
    if (run.places[i].stopped) branch.schedule.pauses[run.places[i].step].push_back(run.places[i].place);
  }

  Order& order = branch.schedule.order;
  std::vector<std::size_t> next_unlisted(scenario_.sessions.size());
  for (std::size_t start = 0; start < starts; ++start) {
    const std::size_t step = step_at(run, start);
    const std::size_t session = session_at(run, start);

    // The steps that an abort has dropped never start, but an order lists every step.
    for (std::size_t& earlier = next_unlisted[session]; earlier <= step; ++earlier) {
      if (earlier < step && scenario_.steps[earlier].session == session) order.push_back(earlier);
    }
    order.push_back(step);
    branch.sessions.push_back(session);
  }
  return branch;
}

void BranchTree::complete(Schedule& schedule, std::size_t first) const {
  std::vector<std::size_t> missing(scenario_.steps.size(), 1);
  for (const auto& [step, places] : schedule.pauses) missing[step] += places.size();
  for (const std::size_t step : schedule.order) --missing[step];

  const std::size_t sessions = scenario_.sessions.size();
  for (std::size_t i = 0; i < sessions; ++i) {
    for (std::size_t step = 0; step < missing.size(); ++step) {
      if (scenario_.steps[step].session != (first + i) % sessions) continue;
      schedule.order.insert(schedule.order.end(), missing[step], step);
    }
  }
}

}  // namespace isoprobe
