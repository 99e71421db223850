#include "runner/explore/explorer.hpp"

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

OrderCounts counts_of(const Judgement& judgement) {
  OrderCounts counts;
  counts.judged = 1;
  counts.occurred = judgement.occurred == true ? 1 : 0;
  counts.errors = judgement.occurred.has_value() ? 0 : 1;
  counts.not_serializable = judgement.serial.serializable == false ? 1 : 0;
  counts.undecided = judgement.serial.serializable.has_value() ? 0 : 1;
  counts.waited = judgement.waited() ? 1 : 0;
  counts.aborted = judgement.aborted() ? 1 : 0;
  counts.aborted_needlessly = judgement.needless_abort ? 1 : 0;
  return counts;
}

}  // namespace

OrderCounts Explorer::judge(Judge& judge, const Order& order) {
  if (auto known = known_.recall(judge.scenario(), order)) return std::move(*known);

  const Judgement judgement = judge.judge(strategy_, order, start_);
  ++runs_;
  OrderCounts counts = counts_of(judgement);

  // After a serialization failure the order is tried at a weaker level too, where the dropped steps do run.
  const bool dropped_steps_matter = strategy_.level == Level::serializable && judgement.aborted();
  // With no wait and no abort, no other order starts the steps in this sequence.
  const bool may_recur = judgement.waited() || judgement.aborted();
  if (shortcuts_ && judge.repeats() && may_recur && !dropped_steps_matter) known_.remember(judgement.history, counts);
  return counts;
}

OrderCounts Explorer::try_judge(Judge& judge, const Order& order, std::string& fault) {
  try {
    return this->judge(judge, order);
  } catch (const TimeoutFault&) {
    throw;
  } catch (const RunFault& thrown) {
    if (!judge.is_connected()) throw;
    fault = thrown.what();
  }

  OrderCounts counts;
  counts.judged = counts.errors = 1;
  return counts;
}

void Explorer::judge_equivalents(Judge& judge, Order order, bool sampled, const Listener& listener) {
  if (!equivalent_ && shortcuts_ && !sampled) {
    equivalent_.emplace(judge.scenario(), strategy_, judge.catalog(), judge.dialect());
  }
  if (!equivalent_) equivalent_.emplace();
  if (!equivalent_->leads(order)) return;

  std::optional<OrderCounts> shared;
  do {
    std::string fault;
    const OrderCounts counts = shared ? *shared : try_judge(judge, order, fault);
    const bool was_uneventful = counts.waited + counts.aborted + counts.errors == 0;
    if (was_uneventful) shared = counts;
    listener(order, counts, fault);
  } while (equivalent_->advance(order));
}

}  // namespace isoprobe
