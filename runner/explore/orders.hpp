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
  /// With more than `most`, a sample of that many, chosen by `seed`.
  Orders(const Scenario& scenario, std::uint64_t most, std::uint64_t seed);

  /// How many merges there are.
  [[nodiscard]] double total() const { return total_; }
  /// Whether `at` gives only some of them.
  [[nodiscard]] bool sampled() const { return !exact_ || count_ < *exact_; }
  /// How many `at` gives.
  [[nodiscard]] std::uint64_t count() const { return count_; }
  /// The order with this number, which must be below `count()`.
  [[nodiscard]] Order at(std::uint64_t index) const;

 private:
  /// Updates the totals for one more unit, with which its session has `session_units`.
  void count_unit(std::size_t session_units);
  /// A seeded permutation of the orders' numbers, so that a sample has no order twice.
  [[nodiscard]] std::uint64_t scatter(std::uint64_t index) const;

  std::vector<std::vector<Order>> units_;  ///< For each session, the groups of steps that stay together.
  std::uint64_t unit_count_ = 0;           ///< Of all sessions.
  double total_ = 1;
  std::optional<std::uint64_t> exact_ = 1;  ///< The total, if it fits.
  std::uint64_t count_ = 0;
  std::uint64_t seed_;
};

/// How often an order changes from one session to another: the fewer, the easier it is to read.
[[nodiscard]] std::uint64_t switches_in(const Scenario& scenario, const Order& order);

}  // namespace isoprobe
