#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/reply.hpp"
#include "drivers/sessions.hpp"
#include "runner/schedule/scheduler.hpp"
#include "runner/schedule/waits.hpp"
#include "runner/spec/spec.hpp"
#include "runner/spec/transcript.hpp"

namespace isoprobe {

/// Runs the permutations of one spec, and puts what the scheduler sees into isolationtester's words.
class SpecPolicy final : public Policy {
 public:
  SpecPolicy(const Spec& spec, VerbatimSessions& sessions, bool waits_expire, const SpecOutput& output);

  /// Runs one, with its setups and teardowns, and prints it. False if a step had to be cancelled. Throws RunFault.
  [[nodiscard]] bool run(const Spec::Permutation& permutation, const WaitOptions& waits);
  /// Prints what there is of the transcript. After a RunFault, that is the permutation up to the fault.
  void flush();

  [[nodiscard]] bool waits_expire() const override { return waits_expire_; }
  [[nodiscard]] std::string describe(std::size_t position) const override;
  Opening start(std::size_t position) override;
  std::optional<std::string> resume(std::size_t position, std::vector<Reply> replies) override;
  void waiting(std::size_t position, SessionSet blockers) override;
  [[nodiscard]] bool deadlock(const Deadlock& /*deadlock*/) override { return false; }
  void stalled(std::size_t position, SessionSet blockers) override;
  [[nodiscard]] Look examine(std::size_t position) override;

 private:
  /// The two kinds of SQL around a permutation. A failed setup ends the spec; a failed teardown is only printed.
  enum class Block { setup, teardown };

  [[nodiscard]] const Spec::Step& step_at(std::size_t position) const;
  [[nodiscard]] const std::vector<Spec::Marker>& markers_at(std::size_t position) const;
  /// Whether this marker of the step at `position` still keeps it from being reported as complete.
  [[nodiscard]] bool holds(const Spec::Marker& marker, std::size_t position) const;

  void run_setups(const WaitOptions& waits);
  void run_teardowns(const WaitOptions& waits);
  void run_session_block(std::size_t session, Block block, const WaitOptions& waits);

  /// `what` is how the transcript and the fault call the block, if it failed.
  void print_block_reply(const Reply& reply, Block block, const std::string& what);
  /// Prints the session's notices up to those of reply number `reply`. True if there were any.
  bool print_notices(std::size_t session, std::size_t reply);
  void print_notifications(std::size_t session);

  const Spec& spec_;
  VerbatimSessions& sessions_;
  bool waits_expire_;
  const SpecOutput& output_;
  std::string text_;  ///< The transcript since the last flush.

  // By session.
  std::vector<std::optional<std::size_t>> active_steps_;  ///< Its step that is not reported as complete.
  std::vector<std::size_t> notice_counts_;                ///< How many notices it has printed.

  // Of the permutation that is running. The vectors go by position in it.
  const Spec::Permutation* permutation_ = nullptr;
  std::vector<std::vector<std::size_t>> notice_counts_at_start_;  ///< Kept only for steps with markers.
  std::vector<bool> shown_as_waiting_;
  std::set<const Spec::Step*> have_waited_;  ///< In any permutation.
  bool cancelled_a_step_ = false;
};

}  // namespace isoprobe
