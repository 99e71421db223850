#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "runner/model/scenario.hpp"

namespace isoprobe {

/// The merges of a scenario's sessions, in which a `begin` travels with the step after it. Any of them can be made from
/// its number alone, so they take no memory and split freely.
class Orders {
 public:
  explicit Orders(const Scenario& scenario);

  /// How many merges there are,
  [[nodiscard]] double total() const { return total_; }
  /// and exactly, if that fits in 63 bits.
  [[nodiscard]] std::optional<std::uint64_t> count() const { return exact_; }
  /// The order with this number, which must be below `count()`.
  [[nodiscard]] Order at(std::uint64_t number) const;
  /// The numbers of all, those with the fewest switches first. Empty if they are more than `most`, or too many to list.
  [[nodiscard]] std::vector<std::uint64_t> simplest_first(std::uint64_t most) const;

  /// For each session, the groups of steps that stay together.
  [[nodiscard]] const std::vector<std::vector<Order>>& units() const { return units_; }
  [[nodiscard]] std::uint64_t unit_count() const { return unit_count_; }

 private:
  /// Updates the totals for one more unit, with which its session has `session_units`.
  void count_unit(std::size_t session_units);

  const Scenario& scenario_;
  std::vector<std::vector<Order>> units_;
  std::uint64_t unit_count_ = 0;
  double total_ = 1;
  std::optional<std::uint64_t> exact_ = 1;
};

/// In how many ways the sessions can take turns, given the step of each turn.
[[nodiscard]] double merges_of(const Scenario& scenario, const std::vector<std::size_t>& turns);

/// How often an order changes from one session to another: the fewer, the easier it is to read.
[[nodiscard]] std::uint64_t switches_in(const Scenario& scenario, const Order& order);

}  // namespace isoprobe
