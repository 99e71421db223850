#pragma once

#include <functional>
#include <optional>
#include <string>

#include "runner/explore/equivalent_orders.hpp"
#include "runner/explore/known_runs.hpp"
#include "runner/judge/judge.hpp"

namespace isoprobe {

/// Judges orders of one scenario under one strategy, and runs only those that differ from the ones before.
class Explorer {
 public:
  /// Without `shortcuts`, it runs every order.
  Explorer(const Strategy& strategy, Reset start, bool shortcuts)
      : strategy_(strategy), start_(start), shortcuts_(shortcuts) {}

  /// The counts for this one order. Throws RunFault and NotApplicable.
  [[nodiscard]] OrderCounts judge(Judge& judge, const Order& order);

  /// Hears of an order and its counts; `fault` says why it has none but an error.
  using Listener = std::function<void(const Order&, const OrderCounts&, const std::string& fault)>;

  /// Judges all the orders that are equivalent to one that leads them, and does nothing for any other. Given all the
  /// orders, it thus judges each once. In a sample, each order stands for itself.
  /// Throws TimeoutFault, NotApplicable, and RunFault if a connection is lost.
  void judge_equivalents(Judge& judge, Order order, bool sampled, const Listener& listener);

  /// How many orders were really run.
  [[nodiscard]] std::uint64_t runs() const { return runs_; }

 private:
  /// Like `judge`, but a fault that concerns only this order is counted as an error, and put in `fault`.
  [[nodiscard]] OrderCounts try_judge(Judge& judge, const Order& order, std::string& fault);

  const Strategy& strategy_;
  Reset start_;
  bool shortcuts_;
  std::optional<EquivalentOrders> equivalent_;
  KnownRuns known_;
  std::uint64_t runs_ = 0;
};

}  // namespace isoprobe
