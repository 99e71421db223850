#pragma once

#include <map>
#include <set>

#include "drivers/workspace.hpp"
#include "runner/schedule/steps/statement_queue.hpp"

namespace isoprobe {

/// Makes the session that closes a cycle its victim, and without a long wait.
///
/// The server looks for a deadlock only once in each wait. To have just the closer look, we must know it beforehand.
/// So a run that meets a new deadlock starts again, and this keeps what the attempts so far have shown.
class DeadlockPlan {
 public:
  explicit DeadlockPlan(const WaitSupport& support) : support_(support) {}

  /// The wait of `closer` has closed a cycle, just after `trigger` was sent; mostly they are the same step.
  /// True if that is news, so that the run must start again.
  [[nodiscard]] bool learn(std::size_t closer, std::size_t trigger);
  /// The server has chosen `victim` before we saw the cycle, as an earlier waiter's check can where the delay is fixed.
  /// `newest` is the step that started last. True if the run must start again.
  [[nodiscard]] bool learn_from_victim(std::size_t victim, std::size_t newest);
  /// A cycle has stood, with this step in it. When one commit frees two sessions, either may be the last to wait, and
  /// the closer of one attempt may have looked too early in the next. So all of them must look. True if that is news.
  [[nodiscard]] bool learn_from_standing_cycle(std::size_t step) { return closers_.insert(step).second; }
  /// Whom a closer waited for. In the last attempt it fails too soon for that to be seen.
  void note_blockers(std::size_t closer, SessionSet blockers) { blockers_[closer] = blockers; }
  [[nodiscard]] SessionSet blockers_of(std::size_t step) const {
    return blockers_.contains(step) ? blockers_.at(step) : 0;
  }

  /// How long to hold the step back, so that the checks of earlier waiters are over.
  [[nodiscard]] Duration delay_before(std::size_t step) const;
  /// Makes the step look for a deadlock at once, if it is a closer.
  void hasten_check(std::size_t step, StatementQueue& statements) const;
  /// Whether a run that is cut short may leave a session with that setting.
  [[nodiscard]] bool changes_settings() const { return !closers_.empty(); }

 private:
  const WaitSupport& support_;
  std::set<std::size_t> closers_;
  std::set<std::size_t> triggers_;
  std::map<std::size_t, SessionSet> blockers_;
};

/// By then, a waiter's one look for a deadlock is surely over. Zero where we choose when it looks.
[[nodiscard]] Duration after_deadlock_check(const WaitSupport& support);

}  // namespace isoprobe
