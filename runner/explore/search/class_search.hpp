#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "runner/explore/findings.hpp"
#include "runner/explore/search/path_queue.hpp"

namespace isoprobe {

// The search is stateless model checking with partial-order reduction (Godefroid, 1996), in the order of iterative
// context bounding (Musuvathi and Qadeer, 2007).
//
// Steps whose footprints do not conflict commute, and one run speaks for all orders that differ only in those. Take the
// waiting path with the fewest preemptions, and extend it without the server for as long as earlier runs tell what each
// move does. Queue every other move that was possible on the way. Where the known runs end, run the order and learn
// from it. When the queue is empty, every class has been run. A run that contradicts the footprints starts the search
// anew.

/// An order that is to be run, and then what came of it.
struct Trial {
  MovePath path;
  Schedule schedule;
  Trace trace = {};
  Findings findings = {};

  [[nodiscard]] bool has_run() const { return findings.counts.judged > 0; }
};

/// Orders that behave alike.
struct OrderClass {
  Schedule schedule;  ///< Its simplest order, or the one that was run if the search did not get to that.
  Findings findings;
  std::optional<StateId> end;  ///< Nothing for a run that contradicts another.
  bool is_simplest = false;
};

/// Runs one order of each class, those with the fewest preemptions first, until its budget is spent.
///
/// It hands out trials in batches and takes them back in the same sequence, so what it covers does not depend on how
/// many workers run them.
class ClassSearch {
 public:
  struct Options {
    bool interrupts = false;  ///< Whether steps stop at the pause points that the rules name.
    /// A number of runs. A long one, such as of a statement that writes many rows, counts for several.
    std::uint64_t budget = 0;
    Reset start = Reset::restored;
    std::uint64_t largest_batch = 64;
    std::optional<std::uint64_t> preemptions = std::nullopt;  ///< The most that an order may have.
  };

  ClassSearch(const Prediction& prediction, const Strategy& strategy, const Options& options);
  ClassSearch(const ClassSearch&) = delete;
  ClassSearch& operator=(const ClassSearch&) = delete;

  /// Empty once the search is over.
  [[nodiscard]] std::vector<Trial> next_batch();
  /// Any number of workers may call this at once. Throws as `run_for_findings` does.
  void run(Workload& workload, Trial& trial) const;
  void add(Trial trial);

  [[nodiscard]] const std::vector<OrderClass>& classes() const { return classes_; }
  /// How many orders of whole steps each class has. Nothing if that cannot be told.
  [[nodiscard]] std::optional<std::vector<std::uint64_t>> class_sizes();
  [[nodiscard]] std::uint64_t runs() const { return runs_; }
  /// Whether the budget left some classes out.
  [[nodiscard]] bool was_cut_short() const { return queue_.open_preemptions().has_value(); }
  /// If so, all orders of whole steps with at most so many switches are covered all the same.
  [[nodiscard]] std::optional<std::uint64_t> covered_switches() const;

  /// Likewise for preemptions, and for any orders.
  [[nodiscard]] std::optional<std::uint64_t> covered_preemptions() const;
  /// Whether it has left out nothing but orders with too many of those.
  [[nodiscard]] bool has_covered_bound() const {
    return options_.preemptions && covered_preemptions() >= options_.preemptions;
  }
  /// Whether some order could not be repeated.
  [[nodiscard]] bool has_diverged() const { return diverged_; }
  /// Whether a run has shown the footprints to be wrong. No findings count then.
  [[nodiscard]] bool is_refuted() const { return refuted_; }

 private:
  /// Follows the simplest path as far as is known. False if its last move is not known.
  bool advance(std::vector<MovePath>& unjudged);
  /// Adds the simplest paths whose last move is not known, no two of them for the same event.
  void look_ahead(std::size_t batch_size, std::vector<MovePath>& paths);
  [[nodiscard]] std::size_t batch_size() const;
  void pay_for(const Trial& trial);

  const Prediction& prediction_;
  const Dependence& dependence_;
  const Strategy& strategy_;

  const PauseRules no_pauses_;
  Options options_;
  std::size_t most_states_;
  KnownRuns known_;
  PathQueue queue_;

  std::vector<OrderClass> classes_;
  std::map<StateId, std::size_t> class_at_;  ///< By end state.
  std::map<MoveList, int> tries_;
  std::uint64_t budget_left_;
  std::uint64_t last_cost_ = 1;
  std::uint64_t runs_ = 0;
  double merges_of_places_ = 0;  ///< The most that the pause points of any one run allow.
  std::size_t contradictions_ = 0;
  int overrulings_ = 0;
  bool diverged_ = false;
  bool refuted_ = false;
};

}  // namespace isoprobe
