#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <vector>

#include "runner/explore/branches.hpp"
#include "runner/explore/findings.hpp"

namespace isoprobe {

/// What came of running one branch.
struct BranchRun {
  RunKind kind = RunKind::diverged;
  Findings findings;
  std::vector<Branch> branches;
  std::uint64_t cost = 1;  ///< Against the budget.
};

/// Goes through the orders that interrupt a step, those with the fewest preemptions first, until its budget is spent.
///
/// It hands out branches in batches and takes their runs back in the same sequence, so what it covers does not depend
/// on how many workers run them.
class InsideSearch {
 public:
  /// `budget` is a number of orders. A long one, such as of a statement that writes many rows, counts for several.
  InsideSearch(const Scenario& scenario, const Strategy& strategy, const InsideRules& rules, std::uint64_t budget);

  /// Empty once the search is over.
  [[nodiscard]] std::vector<Branch> next_batch();
  /// Any number of workers may call this at once. Throws as `findings_or_fault` does.
  [[nodiscard]] BranchRun run(Judge& judge, const Branch& branch, Reset start) const;
  void add(BranchRun run);

  /// Whether the budget left some orders out.
  [[nodiscard]] bool was_cut_short() const { return dropped_branches_ || !waiting_.empty(); }
  [[nodiscard]] bool has_diverged() const { return diverged_; }

 private:
  [[nodiscard]] BranchRun run_once(Judge& judge, const Branch& branch, Reset start) const;
  void queue(Branch branch);

  const Strategy& strategy_;
  const InsideRules& rules_;
  BranchTree tree_;
  std::uint64_t budget_;
  std::uint64_t budget_left_;
  std::uint64_t last_cost_ = 1;
  std::map<std::size_t, std::deque<Branch>> waiting_;  ///< By preemptions.
  std::uint64_t waiting_count_ = 0;
  bool dropped_branches_ = false;
  bool diverged_ = false;
};

}  // namespace isoprobe
