#include "runner/explore/explorer.hpp"

namespace isoprobe {

Findings Explorer::judge(Judge& judge, const Order& order) {
  if (auto known = known_.recall(judge.scenario(), order)) return std::move(*known);

  const Judgement judgement = judge.judge({strategy_, order, start_});
  ++runs_;
  Findings findings = findings_of(judge, judgement, rules_);

  // After a serialization failure the order is tried at a weaker level too, where the dropped steps do run.
  const bool dropped_steps_matter = strategy_.level == Level::serializable && judgement.aborted();
  // With no wait and no abort, no other order starts the steps in this sequence.
  const bool may_recur = judgement.waited() || judgement.aborted();
  if (shortcuts_ && judge.repeats() && may_recur && !dropped_steps_matter) known_.remember(judgement.history, findings);
  return findings;
}

void Explorer::judge_equivalents(Judge& judge, Order order, bool sampled, const Listener& listener) {
  if (!equivalent_ && shortcuts_ && !sampled) {
    equivalent_.emplace(judge.scenario(), strategy_, judge.runner().catalog(), judge.runner().dialect());
  }
  if (!equivalent_) equivalent_.emplace();
  if (!equivalent_->leads(order)) return;

  Findings findings;
  bool is_shared = false;
  do {
    if (!is_shared) findings = findings_or_fault(judge, [&] { return this->judge(judge, order); });
    is_shared = findings.counts.waited + findings.counts.aborted + findings.counts.errors == 0;
    listener(order, findings);
  } while (equivalent_->advance(order));
}

}  // namespace isoprobe
