#pragma once

#include <cstddef>
#include <vector>

#include "drivers/catalog.hpp"
#include "runner/model/scenario.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// Orders that differ only in how neighbouring plain reads, or neighbouring commits, are arranged among themselves.
///
/// A plain read changes nothing, and between two commits nobody looks. So if one order of such a class runs with no
/// wait and no abort, all do the same. This assumes nothing about what a transaction can see of another. It does not
/// hold at serializable, where reads are recorded and the first to commit wins, nor if a commit runs checks.
class EquivalentOrders {
 public:
  /// No order is equivalent to another.
  EquivalentOrders() = default;
  EquivalentOrders(const Scenario& scenario, const Strategy& strategy, const Catalog& catalog, const Dialect& dialect);

  /// Whether `order` comes first in its class.
  [[nodiscard]] bool leads(const Order& order) const;
  /// Changes `order` to the next of its class. False after the last.
  bool advance(Order& order) const;

 private:
  /// A step may change places with a neighbour that has the same role, unless that is `fixed`.
  enum class Role { fixed, read, end };

  /// Neighbouring steps that may change places, from `begin` up to `end` in the order.
  struct Stretch {
    std::size_t begin = 0;
    std::size_t end = 0;
    std::vector<std::size_t> sessions;  ///< That of each read or end; a read's `begin` goes with it.
  };

  [[nodiscard]] std::vector<Stretch> stretches(const Order& order) const;
  /// Puts the stretch's steps in the sequence of its `sessions`.
  void arrange(const Stretch& stretch, Order& order) const;
  [[nodiscard]] bool is_begin(std::size_t step) const;

  const Scenario* scenario_ = nullptr;  ///< Null if no order is equivalent to another.
  std::vector<Role> roles_;             ///< Parallel to the scenario's steps.
};

}  // namespace isoprobe
