#pragma once

#include <vector>

#include "runner/explore/inside_rules.hpp"

namespace isoprobe {

/// A schedule of which only the beginning is chosen. The rest just lets the sessions finish.
///
/// What a step has inside is known only once it has run, so the schedules are found as a tree. A run is a series of
/// choices: which session goes next, and whether a step stops at a place. Each choice that a run made after its chosen
/// beginning, made the other way, begins a new branch. So every schedule is in the tree exactly once.
struct Branch {
  Schedule schedule;
  std::vector<std::size_t> sessions;  ///< Of the starts that are chosen.
  std::size_t chosen_places = 0;      ///< For so many of History::places, it is chosen whether the step stops.
  std::size_t preemptions = 0;        ///< How often the beginning leaves a session that could have gone on.
};

/// What a run turned out to be.
enum class RunKind {
  whole_steps,  ///< It interrupts no step.
  inside,
  repeat,    ///< Nobody could get in at its last pause, so it is the same as the run without.
  diverged,  ///< It did not begin as chosen, which takes a race inside the server.
};

/// The tree of one scenario under one strategy. It does no I/O.
class BranchTree {
 public:
  BranchTree(const Scenario& scenario, const Strategy& strategy, const InsideRules& rules)
      : scenario_(scenario), strategy_(strategy), rules_(rules) {}

  [[nodiscard]] Branch root() const;
  [[nodiscard]] RunKind kind_of(const Branch& branch, const History& run) const;
  /// The branches that leave the run after its chosen beginning.
  [[nodiscard]] std::vector<Branch> branches_off(const Branch& branch, const History& run) const;

 private:
  [[nodiscard]] std::size_t step_at(const History& run, std::size_t start) const;
  [[nodiscard]] std::size_t session_at(const History& run, std::size_t start) const;
  /// The session, if any, that stopped in this start with nothing happening elsewhere, as a set.
  [[nodiscard]] SessionSet just_stopped(const History& run, std::size_t start) const;
  /// The sessions that make a new branch by going at this start.
  [[nodiscard]] SessionSet alternatives(const History& run, std::size_t start) const;
  /// Whether some other session could go next if the step stopped there.
  [[nodiscard]] bool lets_anyone_in(const History& run, const PassedPlace& passed) const;

  /// The first `starts` and `places` of the run, as chosen.
  [[nodiscard]] Branch beginning_of(const History& run, std::size_t starts, std::size_t places) const;
  /// Adds all that is left of each session, from `first` round to the one before it.
  void complete(Schedule& schedule, std::size_t first) const;

  const Scenario& scenario_;
  const Strategy& strategy_;
  const InsideRules& rules_;
};

}  // namespace isoprobe
