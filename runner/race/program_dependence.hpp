#pragma once

#include <deque>
#include <map>
#include <string>
#include <vector>

#include "runner/explore/dependence.hpp"
#include "runner/explore/statement_footprint.hpp"
#include "runner/race/program_runner.hpp"

namespace isoprobe {

/// Which turns of programs do not commute.
///
/// What a program will send is known only once it has, so a footprint holds all that might matter to any later
/// statement: whole tables, and for a snapshot every table.
class ProgramDependence final : public Dependence {
 public:
  ProgramDependence(const Scenario& turns, ProgramRunner& runner) : Dependence(turns), runner_(runner) {}

  /// The run's trace, with the action of each start. No run may be under way.
  [[nodiscard]] Trace trace_of(const ProgramRun& run);
  /// From now on nothing commutes.
  void distrust() { reduces_ = false; }

  [[nodiscard]] bool reduces() const override { return reduces_; }
  [[nodiscard]] Actions actions_of(const TracedStart& start, const std::vector<SessionState>& after) const override;
  [[nodiscard]] bool conflict(const Actions& these, const Actions& those) const override;

 private:
  /// What a connection holds.
  struct Holdings {
    Footprint transaction;
    bool has_snapshot = false;
    bool may_have_session_locks = false;
  };

  [[nodiscard]] const Footprint& footprint_of(const SentRequest& sent);
  void add(const SentRequest& sent, Holdings& holdings, Footprint& footprint);

  ProgramRunner& runner_;
  bool reduces_ = true;
  std::map<std::string, Footprint> by_shape_;
  std::deque<std::pair<std::size_t, Footprint>> actions_;  ///< Each with its program, numbered from after `everything`.
  std::map<std::string, std::size_t> action_ids_;
};

}  // namespace isoprobe
