#include "runner/explore/inside_search.hpp"

#include <algorithm>
#include <utility>

namespace isoprobe {
namespace {

constexpr std::uint64_t largest_batch = 128;
/// An order counts once more for so many places.
constexpr std::size_t places_per_order = 8;
/// After an anomaly the answer is known, and further orders can only show more causes of aborts.
constexpr std::uint64_t budget_share_after_anomaly = 40;
constexpr std::uint64_t least_budget_after_anomaly = 100;
/// Which of two freed waiters goes first is luck, so a run that did not begin as chosen may do so the next time.
constexpr int tries_per_branch = 4;

std::uint64_t cost_of(const History& run) {
  const std::vector<const TransactionRecord*> attempts = run.attempts();
  const auto deadlocked = [](const TransactionRecord* attempt) { return attempt->deadlock; };
  // See DeadlockPlan.
  const std::uint64_t times_run = std::any_of(attempts.begin(), attempts.end(), deadlocked) ? 2 : 1;
  return times_run * (1 + run.places.size() / places_per_order);
}

}  // namespace

InsideSearch::InsideSearch(const Scenario& scenario, const Strategy& strategy, const InsideRules& rules,
                           std::uint64_t budget)
    : strategy_(strategy), rules_(rules), tree_(scenario, strategy, rules), budget_(budget), budget_left_(budget) {
  queue(tree_.root());
}

void InsideSearch::queue(Branch branch) {
  waiting_[branch.preemptions].push_back(std::move(branch));
  ++waiting_count_;
  if (waiting_count_ <= budget_left_) return;

  // The last in line can never be run.
  const auto last = std::prev(waiting_.end());
  last->second.pop_back();
  if (last->second.empty()) waiting_.erase(last);
  --waiting_count_;
  dropped_branches_ = true;
}

std::vector<Branch> InsideSearch::next_batch() {
  if (waiting_.empty() || budget_left_ == 0) return {};

  std::deque<Branch>& simplest = waiting_.begin()->second;
  const std::uint64_t affordable = std::max<std::uint64_t>(budget_left_ / last_cost_, 1);
  std::vector<Branch> batch;
  while (!simplest.empty() && batch.size() < std::min(affordable, largest_batch)) {
    batch.push_back(std::move(simplest.front()));
    simplest.pop_front();
  }

  waiting_count_ -= batch.size();
  if (simplest.empty()) waiting_.erase(waiting_.begin());
  return batch;
}

BranchRun InsideSearch::run(Judge& judge, const Branch& branch, Reset start) const {
  BranchRun run;
  for (int i = 0; i < tries_per_branch && run.kind == RunKind::diverged; ++i) run = run_once(judge, branch, start);
  return run;
}

BranchRun InsideSearch::run_once(Judge& judge, const Branch& branch, Reset start) const {
  BranchRun run;
  // An order that ends in a fault has no history to tell what it was.
  run.kind = RunKind::inside;

  run.findings = findings_or_fault(judge, [&] {
    RunRequest request{strategy_, branch.schedule.order, start, branch.schedule.pauses};
    request.notes_places = true;
    const Judgement judgement = judge.judge(request);

    run.kind = tree_.kind_of(branch, judgement.history);
    run.cost = cost_of(judgement.history);
    const bool is_new = run.kind == RunKind::whole_steps || run.kind == RunKind::inside;
    if (is_new) run.branches = tree_.branches_off(branch, judgement.history);
    return findings_of(judge, judgement, rules_);
  });
  return run;
}

void InsideSearch::add(BranchRun run) {
  last_cost_ = run.cost;
  budget_left_ -= std::min(budget_left_, run.cost);
  if (run.kind == RunKind::diverged) diverged_ = true;
  if (run.findings.counts.occurred > 0) {
    budget_left_ = std::min(budget_left_, std::max(budget_ / budget_share_after_anomaly, least_budget_after_anomaly));
  }

  for (Branch& branch : run.branches) queue(std::move(branch));
}

}  // namespace isoprobe
