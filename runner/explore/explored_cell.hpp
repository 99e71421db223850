#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "runner/explore/inside_search.hpp"
#include "runner/explore/orders.hpp"
#include "runner/explore/tally.hpp"

namespace isoprobe {

/// What the orders of one scenario under one strategy have shown so far, and the result that comes of it.
/// While orders are being counted, any number of workers may call `add`, `give_up` and `finish_part`.
class ExploredCell {
 public:
  /// `blank` is the cell's result before anything has run.
  ExploredCell(const Scenario& scenario, const Strategy& strategy, const Result& blank, std::uint64_t max_orders,
               std::uint64_t seed);

  [[nodiscard]] const Orders& orders() const { return orders_; }
  /// That of the written order, until the cell has concluded, given up or been cut short.
  [[nodiscard]] Result& result() { return result_; }
  /// Learns what only a server with the scenario's setup can tell.
  void study(ScenarioRunner& runner);
  [[nodiscard]] const InsideRules& rules() const { return rules_; }

  /// Forgets all counts. The work on the orders of whole steps comes in so many `parts`.
  void start_counting(std::size_t parts);
  void add(const Schedule& schedule, const Findings& findings, bool interrupts);
  void finish_part() { --parts_left_; }
  [[nodiscard]] bool is_counted() const { return parts_left_ == 0 && !gave_up_; }

  /// Whether there may be orders that interrupt a step. `saw_all` says that every order of whole steps was counted
  /// here.
  [[nodiscard]] bool may_have_inside(bool saw_all) const;
  /// Notes that there are, and that they are not tried.
  void skip_inside();
  /// The search for them is one more part of the work.
  [[nodiscard]] InsideSearch start_inside();
  void finish_inside(const InsideSearch& search);

  /// Ends the cell with no counts.
  void give_up(Verdict verdict, const std::string& reason);
  [[nodiscard]] bool has_given_up() const { return gave_up_; }
  /// The server failed first. What was counted is kept, but it is no verdict.
  void cut_short();

  /// The order that is most worth showing, unless the written one will do.
  [[nodiscard]] std::optional<Schedule> order_to_show() const;
  [[nodiscard]] const std::map<std::string, Example>& aborts_to_show() const { return tally_.race_abort_examples; }
  /// Whether the order to show, run again, had the anomaly that it was chosen for.
  [[nodiscard]] bool is_confirmed_by(const Result& example) const;
  void conclude(std::optional<Result> example, std::vector<AbortExample> abort_examples);

 private:
  void add_counts();
  [[nodiscard]] Coverage coverage() const;

  const Scenario& scenario_;
  const Strategy& strategy_;
  Result blank_;
  Result result_;
  Orders orders_;
  std::uint64_t max_orders_;
  std::uint64_t seed_;
  InsideRules rules_;
  bool may_write_ = false;  ///< Some step could change a table.

  std::mutex mutex_;
  std::atomic<std::size_t> parts_left_ = 0;
  std::atomic<bool> gave_up_ = false;
  Tally tally_;
  std::vector<std::string> inside_gaps_;
};

}  // namespace isoprobe
