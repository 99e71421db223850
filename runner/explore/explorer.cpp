#include "runner/explore/explorer.hpp"

#include <algorithm>

#include "drivers/fault.hpp"

namespace isoprobe {
namespace {

/// Orders that come to the same are near each other, so forgetting everything now and then costs little.
constexpr std::size_t most_points = 8'000;

}  // namespace

OrderCounts Explorer::judge(Judge& judge, const Order& order) {
  if (auto known = recall(judge.scenario(), order)) return std::move(*known);
  const Judgement judgement = judge.judge(strategy_, order, start_);
  ++runs_;
  OrderCounts counts;
  counts.judged = 1;
  counts.occurred = judgement.occurred == true ? 1 : 0;
  counts.errors = judgement.occurred ? 0 : 1;
  counts.not_serializable = judgement.serial.serializable == false ? 1 : 0;
  counts.undecided = judgement.serial.serializable ? 0 : 1;
  counts.waited = judgement.waited() ? 1 : 0;
  counts.aborted = judgement.aborted() ? 1 : 0;
  counts.aborted_needlessly = judgement.needless_abort ? 1 : 0;
  // After a serialization failure the order is tried at a weaker level too, where the dropped steps do run.
  const bool tried_again = strategy_.level == Level::serializable && judgement.aborted();
  // With no wait and no abort, no other order starts the steps in this sequence.
  if (shortcuts_ && judge.repeats() && !tried_again && counts.waited + counts.aborted > 0)
    remember(judgement.history, counts);
  return counts;
}

void Explorer::judge_equivalents(Judge& judge, Order order, bool sampled, const Listener& listener) {
  if (!equivalent_)
    equivalent_ =
        shortcuts_ && !sampled ? EquivalentOrders(judge.scenario(), strategy_, judge.catalog()) : EquivalentOrders();
  if (!equivalent_->leads(order)) return;
  std::optional<OrderCounts> shared;
  do {
    OrderCounts counts = shared.value_or(OrderCounts());
    std::string reason;
    try {
      if (!shared) counts = this->judge(judge, order);
    } catch (const RunFault& fault) {
      if (dynamic_cast<const TimeoutFault*>(&fault) != nullptr || !judge.is_connected()) throw;
      counts.judged = counts.errors = 1;
      reason = fault.what();
    }
    if (counts.waited + counts.aborted + counts.errors == 0) shared = counts;
    listener(order, counts, reason);
  } while (equivalent_->advance(order));
}

std::optional<OrderCounts> Explorer::recall(const Scenario& scenario, const Order& order) const {
  std::vector<bool> past(scenario.steps.size());
  const Point* point = points_.data();
  while (!point->counts) {
    const auto step = std::find_if(order.begin(), order.end(), [&](std::size_t index) {
      return !past[index] && !has(point->blocked, scenario.steps[index].session);
    });
    const auto next = step == order.end() ? point->next.end() : point->next.find(*step);
    if (next == point->next.end()) return std::nullopt;
    past[*step] = true;
    point = &points_[next->second];
    for (const std::size_t dropped : point->dropped) past[dropped] = true;
  }
  return point->counts;
}

void Explorer::remember(const History& history, const OrderCounts& counts) {
  if (points_.size() > most_points) points_.assign(1, {});
  std::size_t at = 0;
  for (std::size_t turn = 0; turn < history.starts.size(); ++turn) {
    const auto [next, is_new] = points_[at].next.emplace(history.order[history.starts[turn].position], points_.size());
    at = next->second;
    if (!is_new) continue;
    Point& point = points_.emplace_back();
    point.blocked = history.starts[turn].blocked;
    for (std::size_t step = 0; step < history.steps.size(); ++step) {
      if (history.steps[step].dropped_after == turn + 1) point.dropped.push_back(step);
    }
  }
  points_[at].counts = counts;
}

}  // namespace isoprobe
