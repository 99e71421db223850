#include "runner/explore/search/explorer.hpp"

namespace isoprobe {
namespace {

/// Beyond this, all is forgotten, to bound the memory.
constexpr std::size_t most_remembered_states = 100'000;

}  // namespace

Explorer::Explorer(const Strategy& strategy, const Prediction& prediction, Reset start)
    : prediction_(prediction),
      start_(start),
      own_{strategy, *prediction.same_runs},
      weaker_{plain_strategy(Level::repeatable_read), *prediction.at_repeatable_read} {}

Findings Explorer::judge(Workload& workload, const Order& order) {
  Findings findings = recall_or_run(workload, own_, order);
  if (own_.strategy.level != Level::serializable || !findings.could_not_serialize) return findings;

  const Findings weaker = recall_or_run(workload, weaker_, order);
  const OrderCounts& counts = weaker.counts;
  const bool is_fine = weaker.fault.empty() && counts.aborted + counts.not_serializable + counts.undecided == 0;
  findings.counts.aborted_needlessly = is_fine ? 1 : 0;
  return findings;
}

Findings Explorer::recall_or_run(Workload& workload, Classes& classes, const Order& order) {
  std::unique_lock lock(mutex_);
  if (!classes.known || classes.known->state_count() > most_remembered_states) {
    classes.known.emplace(classes.dependence);
    classes.findings.clear();
  }
  const std::optional<StateId> end = classes.known->follow(order);
  if (end && classes.findings.contains(*end)) return classes.findings.at(*end);
  lock.unlock();

  Trace trace;
  RunDirections directions{classes.strategy, order, start_};
  directions.trace = &trace;
  directions.asks_if_needless = false;
  Findings findings = run_for_findings(workload, directions, prediction_);
  ++runs_;
  if (!prediction_.runs_repeat) return findings;

  lock.lock();
  const KnownRuns::Update update = classes.known->learn(trace);
  if (update.refutes) refuted_ = true;
  if (update.end) classes.findings.emplace(*update.end, findings).first->second.evidence.reset();
  return findings;
}

}  // namespace isoprobe
