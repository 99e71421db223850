#pragma once

#include <vector>

#include "runner/model/scenario.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// Orders that differ only in how neighbouring plain reads, or neighbouring commits, are arranged among themselves.
///
/// A plain read changes nothing, and between two commits nobody looks. So if one order of such a family runs with no
/// wait and no abort, all do the same. This assumes nothing about what a transaction can see of another. It does not
/// hold at serializable, where reads are recorded and the first to commit wins, nor if a commit runs checks.
class EquivalentOrders {
 public:
  /// Every order is a family of its own.
  EquivalentOrders() = default;
  EquivalentOrders(const Scenario& scenario, const Strategy& strategy, const Catalog& catalog);

  /// Whether `order` comes first in its family.
  [[nodiscard]] bool leads(const Order& order) const;
  /// Changes `order` to the next of its family. False after the last.
  bool advance(Order& order) const;

 private:
  enum class Role { fixed, read, end };
  struct Stretch {
    std::size_t begin = 0;            ///< In the order.
    std::vector<std::size_t> owners;  ///< The session of each read or end; a read's `begin` goes with it.
    std::size_t end = 0;
  };

  [[nodiscard]] std::vector<Stretch> stretches(const Order& order) const;

  const Scenario* scenario_ = nullptr;
  std::vector<Role> roles_;
};

}  // namespace isoprobe
