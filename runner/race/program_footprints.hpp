#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "runner/explore/predict/dependence.hpp"
#include "runner/race/run/program_runner.hpp"
#include "runner/race/statement_footprints.hpp"

namespace isoprobe {

/// The footprints of what programs have sent.
///
/// A scenario's footprints can ask what the other sessions will do. That is unknown of programs, so a snapshot holds
/// every table, and every sequence and predicate lock matters. Two things are instead taken on trust until a run shows
/// otherwise: that a statement touches no more than was predicted, and that nobody sees the order of a table's rows.
class ProgramFootprints {
 public:
  /// `one` and `other` are two runs of one order, and in `one` all programs have started at once. A key names a row
  /// only if both have it: any other may be generated, and then the same row has another key in the next run.
  /// But a long one that no row had at the start, such as that of a new session, is not one that both have.
  ProgramFootprints(ProgramRunner& runner, const ProgramRun& one, const ProgramRun& other);

  /// True if the run has broken that trust. The dependence must then be renewed. No run may be under way.
  bool learn(const ProgramRun& run);

  /// Starts with no actions, until the runs so far are traced again.
  [[nodiscard]] std::shared_ptr<const Dependence> renew_dependence();

  /// The trace of a run that has been learnt, with its actions, which are added to the dependence.
  [[nodiscard]] Trace trace_of(const ProgramRun& run);

  /// See Dependence::has_misled.
  [[nodiscard]] bool has_misled() const { return dependence_->has_misled(); }

  [[nodiscard]] StatementFootprints& statements() { return statements_; }

 private:
  /// What a connection holds.
  struct Holdings {
    Footprint transaction;
    bool has_snapshot = false;
    bool may_have_session_locks = false;
  };

  [[nodiscard]] Effects& effects_of(const SentOperation& sent) { return statements_.effects_of(sent); }
  [[nodiscard]] std::set<std::string> keys_in(const ProgramRun& run);
  /// Puts the keys of the access in terms that hold for every run.
  void generalize_keys(RowAccess& access) const;
  [[nodiscard]] Footprint work_of(const SentOperation& sent);
  /// That of a step, cut down to what it had done when it stopped.
  [[nodiscard]] Footprint part_of(Footprint whole, const PartDone& part) const;
  [[nodiscard]] std::size_t action_of(std::size_t step, Footprint footprint);
  void add(const SentOperation& sent, Holdings& holdings, Footprint& step);

  ProgramRunner& runner_;
  StatementFootprints statements_;
  const Catalog& catalog_ = statements_.catalog();
  std::vector<SessionState> first_states_;
  std::set<std::string> stable_keys_;
  std::map<std::string, std::set<std::string>> first_tokens_;  ///< Of each table that is known whole: its long cells.
  std::set<std::string> ordered_tables_;                       ///< Some statement can see the order of their rows.
  std::shared_ptr<Dependence> dependence_;
  std::map<std::pair<std::size_t, Footprint>, std::size_t> actions_;  ///< By session and footprint.
};

}  // namespace isoprobe
