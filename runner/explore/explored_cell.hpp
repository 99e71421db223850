#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "runner/explore/orders.hpp"
#include "runner/model/result.hpp"

namespace isoprobe {

/// What the orders of one scenario under one strategy have shown so far, and the result that comes of it.
/// While orders are being counted, any number of workers may call `add`, `give_up` and `finish_part`.
class ExploredCell {
 public:
  /// `blank` is the cell's result before anything has run.
  ExploredCell(const Scenario& scenario, const Result& blank, std::uint64_t max_orders, std::uint64_t seed)
      : scenario_(scenario), blank_(blank), result_(blank), orders_(scenario, max_orders, seed), seed_(seed) {}

  [[nodiscard]] const Orders& orders() const { return orders_; }
  /// That of the written order, until the cell has concluded, given up or been cut short.
  [[nodiscard]] Result& result() { return result_; }

  /// Forgets all counts. The work comes in so many `parts`.
  void start_counting(std::size_t parts);
  void add(const Order& order, const OrderCounts& counts, const std::string& fault);
  void finish_part() { --parts_left_; }
  [[nodiscard]] bool is_counted() const { return parts_left_ == 0 && !gave_up_; }

  /// Ends the cell with no counts.
  void give_up(Verdict verdict, const std::string& reason);
  [[nodiscard]] bool has_given_up() const { return gave_up_; }
  /// The server failed first. What was counted is kept, but it is no verdict.
  void cut_short();

  /// The order that is most worth showing, unless the written one will do.
  [[nodiscard]] std::optional<Order> order_to_show() const;
  /// Whether that order, run again, had the anomaly that it was chosen for.
  [[nodiscard]] bool is_confirmed_by(const Result& example) const;
  void conclude(std::optional<Result> example);

 private:
  [[nodiscard]] OrderCounts final_counts() const;

  const Scenario& scenario_;
  Result blank_;
  Result result_;
  Orders orders_;
  std::uint64_t seed_;

  std::mutex mutex_;
  std::atomic<std::size_t> parts_left_ = 0;
  std::atomic<bool> gave_up_ = false;
  OrderCounts counts_;
  /// An order's interest, its number of switches, and its steps: the least is the one to show.
  std::vector<std::uint64_t> best_;
  std::string first_error_;
};

}  // namespace isoprobe
