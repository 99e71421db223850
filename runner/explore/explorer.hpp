#pragma once

#include <map>
#include <optional>
#include <vector>

#include "runner/explore/equivalent_orders.hpp"
#include "runner/judge/judge.hpp"

namespace isoprobe {

/// Judges orders of one scenario under one strategy, and runs only those that differ from the ones before.
///
/// The scheduler always starts the earliest step whose session is free. So once a run has shown who is blocked after
/// each start, and which steps an abort has dropped, another order can be followed along it without the server. If it
/// starts the same steps in the same sequence, it is the same run.
class Explorer {
 public:
  /// Without `shortcuts`, it runs every order.
  Explorer(const Strategy& strategy, Reset start, bool shortcuts)
      : strategy_(strategy), start_(start), shortcuts_(shortcuts) {}

  /// The counts for this one order. Throws RunFault and NotApplicable.
  [[nodiscard]] OrderCounts judge(Judge& judge, const Order& order);

  /// Hears of an order and its counts; `fault` says why it has none but an error.
  using Listener = std::function<void(const Order&, const OrderCounts&, const std::string& fault)>;

  /// Judges the whole family of an order that leads one, and does nothing for any other. Given all the orders, it thus
  /// judges each once. Throws TimeoutFault, NotApplicable, and RunFault if a connection is lost. In a sample,
  /// each order stands for itself.
  void judge_equivalents(Judge& judge, Order order, bool sampled, const Listener& listener);

  /// How many orders were really run.
  [[nodiscard]] std::uint64_t runs() const { return runs_; }

 private:
  struct Point {
    SessionSet blocked = 0;
    std::vector<std::size_t> dropped;
    std::map<std::size_t, std::size_t> next;  ///< By the step that starts.
    std::optional<OrderCounts> counts;        ///< At the end of a run.
  };

  [[nodiscard]] std::optional<OrderCounts> recall(const Scenario& scenario, const Order& order) const;
  void remember(const History& history, const OrderCounts& counts);

  const Strategy& strategy_;
  Reset start_;
  bool shortcuts_;
  std::optional<EquivalentOrders> equivalent_;
  std::vector<Point> points_{1};
  std::uint64_t runs_ = 0;
};

}  // namespace isoprobe
