#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "runner/explore/exploration.hpp"
#include "runner/explore/findings.hpp"
#include "runner/explore/search/class_search.hpp"
#include "runner/explore/search/explorer.hpp"
#include "runner/explore/search/orders.hpp"

namespace isoprobe {

/// What the orders of one scenario under one strategy have shown so far, and the result that comes of it.
/// While orders are being counted, any number of workers may call `count`, `give_up` and `finish_part`.
class ExploredCell {
 public:
  /// `initial_result` is the cell's result before anything has run.
  ExploredCell(const Scenario& scenario, const Strategy& strategy, const Result& initial_result,
               const ExploreOptions& options);

  /// That of the written order, until the cell has concluded, given up or been cut short.
  [[nodiscard]] Result& result() { return result_; }
  /// Asks for a prediction, with all the surprises so far.
  void study(Workload& workload);

  /// Forgets all counts. Returns the numbers of the orders of whole steps, or none if they are too many to go through.
  [[nodiscard]] std::vector<std::uint64_t> start_counting(Reset start);
  /// Judges one of those. Throws as `run_for_findings` does.
  void count(Workload& workload, std::uint64_t number);
  /// Judges the written order in place of all others.
  void count_written(Workload& workload);
  void add_part() { ++parts_left_; }
  void finish_part();
  [[nodiscard]] bool is_counted() const { return parts_left_ == 0 && !gave_up_; }
  [[nodiscard]] bool has_anomaly() const { return has_anomaly_; }

  [[nodiscard]] bool has_deadlock() const { return has_deadlock_; }
  /// Whether further orders are not worth running.
  [[nodiscard]] bool has_seen_enough() const { return refuted_ || outdated_ || ends_early_; }

  /// Whether there may be orders that interrupt a step. `saw_all` says that no other shard has orders of whole steps.
  [[nodiscard]] bool may_have_pause_points(bool saw_all) const;
  /// Notes that there are, and that they are not tried.
  void skip_inside();

  /// A search for classes is one more part of the work: of the orders that interrupt a step, or of the others.
  void start_search(bool interrupts);
  /// Null unless one is under way.
  [[nodiscard]] ClassSearch* search() { return search_ ? &*search_ : nullptr; }
  void add(Trial trial);
  void finish_search();

  /// Whether a run has shown the prediction to be wrong. The cell must then be studied and counted again.
  [[nodiscard]] bool needs_study() const { return (refuted_ || outdated_) && !gave_up_; }
  /// Any worker may call it, as soon as a run has been judged.
  void note(const Findings& findings);

  /// Stops all work on the cell.
  void give_up(Verdict verdict, const std::string& reason);
  [[nodiscard]] bool has_given_up() const { return gave_up_; }
  /// Concludes after a fault or a signal, with what has been found and counted so far.
  void cut_short(const std::string& reason);

  /// The order that is most worth showing, unless the written one will do.
  [[nodiscard]] std::optional<Schedule> order_to_show() const;
  [[nodiscard]] const std::map<std::string, Example>& aborts_to_show() const { return tally_.race_abort_examples; }
  /// Whether the order to show, run again, had the anomaly that it was chosen for.
  [[nodiscard]] bool is_confirmed_by(const Result& example) const;
  void conclude(std::optional<Result> example, std::vector<AbortExample> abort_examples);

 private:
  void add_whole_classes(ClassSearch& search);
  void add_inside_classes(const ClassSearch& search);
  void add_counts();
  [[nodiscard]] Coverage coverage() const;

  const Scenario& scenario_;
  const Strategy& strategy_;
  Result initial_result_;
  Result result_;
  Orders orders_;
  const ExploreOptions& options_;
  Prediction prediction_;
  Surprises surprises_;
  bool trusts_footprints_;

  Reset start_ = Reset::restored;
  std::optional<Explorer> explorer_;
  std::optional<ClassSearch> search_;
  bool search_interrupts_ = false;

  std::mutex mutex_;
  std::atomic<std::size_t> parts_left_ = 0;
  std::atomic<bool> gave_up_ = false;
  std::atomic<bool> refuted_ = false;   ///< Steps that were to commute do not, and no audit tells why.
  std::atomic<bool> outdated_ = false;  ///< The prediction can be widened.
  std::atomic<bool> has_anomaly_ = false;
  std::atomic<bool> has_deadlock_ = false;
  std::atomic<bool> ends_early_ = false;
  Tally tally_;
  std::shared_ptr<const Result> first_anomaly_;  ///< For these two, see Findings::evidence.
  std::map<std::string, AbortExample> first_aborts_;
  std::pair<Verdict, std::string> why_given_up_;
  std::set<std::string> gaps_;
};

}  // namespace isoprobe
