#pragma once

#include <functional>
#include <optional>

#include "runner/explore/equivalent_orders.hpp"
#include "runner/explore/known_runs.hpp"

namespace isoprobe {

/// Judges orders of whole steps of one scenario under one strategy, and runs only those that differ from the ones
/// before.
class Explorer {
 public:
  /// Without `shortcuts`, it runs every order.
  Explorer(const Strategy& strategy, const InsideRules& rules, Reset start, bool shortcuts)
      : strategy_(strategy), rules_(rules), start_(start), shortcuts_(shortcuts) {}

  /// Throws RunFault and NotApplicable.
  [[nodiscard]] Findings judge(Judge& judge, const Order& order);

  using Listener = std::function<void(const Order&, const Findings&)>;

  /// Judges all the orders that are equivalent to one that leads them, and does nothing for any other. Given all the
  /// orders, it thus judges each once. In a sample, each order stands for itself. Throws as `findings_or_fault` does.
  void judge_equivalents(Judge& judge, Order order, bool sampled, const Listener& listener);

  /// How many orders were really run.
  [[nodiscard]] std::uint64_t runs() const { return runs_; }

 private:
  const Strategy& strategy_;
  const InsideRules& rules_;
  Reset start_;
  bool shortcuts_;
  std::optional<EquivalentOrders> equivalent_;
  KnownRuns known_;
  std::uint64_t runs_ = 0;
};

}  // namespace isoprobe
