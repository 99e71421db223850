#include "runner/explore/orders.hpp"

#include <algorithm>
#include <bit>
#include <limits>

#include "runner/explore/random.hpp"

namespace isoprobe {
namespace {

/// Holds the product of two counts of orders.
__extension__ using Wide = unsigned __int128;

/// Up to this, both halves of an order's number fit in 64 bits when it is scattered.
constexpr std::uint64_t largest_exact = std::uint64_t{1} << 62U;

constexpr std::uint64_t feistel_rounds = 6;

}  // namespace

Orders::Orders(const Scenario& scenario, std::uint64_t most, std::uint64_t seed)
    : units_(scenario.sessions.size()), seed_(seed) {
  for (std::size_t index = 0; index < scenario.steps.size(); ++index) {
    std::vector<Order>& units = units_[scenario.steps[index].session];
    const bool follows_begin = !units.empty() && scenario.steps[units.back().back()].info.kind == StatementKind::begin;
    if (!follows_begin) {
      units.emplace_back();
      count_unit(units.size());
    }
    units.back().push_back(index);
  }

  if (exact_) total_ = static_cast<double>(*exact_);
  count_ = std::min(most, exact_.value_or(most));
}

void Orders::count_unit(std::size_t session_units) {
  // Each unit multiplies the multinomial coefficient by (all units) / (this session's).
  ++unit_count_;
  const double estimate = total_ * static_cast<double>(unit_count_) / static_cast<double>(session_units);
  total_ = std::min(estimate, std::numeric_limits<double>::max());
  if (!exact_) return;

  const Wide grown = Wide{*exact_} * unit_count_ / session_units;
  if (grown <= largest_exact) {
    exact_ = static_cast<std::uint64_t>(grown);
  } else {
    exact_.reset();
  }
}

std::uint64_t Orders::scatter(std::uint64_t index) const {
  const std::uint64_t total = exact_.value_or(1);
  const auto half_bits = static_cast<unsigned>(std::bit_width(total) + 1) / 2;
  const std::uint64_t half_mask = (std::uint64_t{1} << half_bits) - 1;

  // A Feistel network permutes all numbers of that many bits, so it is walked until it lands in range.
  do {
    for (std::uint64_t round = 0; round < feistel_rounds; ++round) {
      const std::uint64_t high = index >> half_bits;
      const std::uint64_t low = index & half_mask;
      const std::uint64_t noise = Random(seed_ + round, low).next() & half_mask;
      index = (low << half_bits) | (high ^ noise);
    }
  } while (index >= total);
  return index;
}

Order Orders::at(std::uint64_t index) const {
  // The order is number `rank` among the `merges` that begin with the units taken so far.
  std::uint64_t merges = exact_.value_or(0);
  std::uint64_t rank = exact_ && sampled() ? scatter(index) : index;
  std::vector<std::size_t> taken(units_.size());
  Random random(seed_, index);

  Order order;
  for (std::uint64_t left = unit_count_; left > 0; --left) {
    if (!exact_) {
      // The merges are too many to number, so each unit is chosen at random, with the same odds.
      merges = left;
      rank = random.below(left);
    }

    // Of the merges that remain, a session comes next in a share that is its share of the remaining units.
    std::size_t session = 0;
    for (;; ++session) {
      const std::size_t session_left = units_[session].size() - taken[session];
      const auto share = static_cast<std::uint64_t>(Wide{merges} * session_left / left);
      if (rank < share) {
        merges = share;
        break;
      }
      rank -= share;
    }

    const Order& unit = units_[session][taken[session]];
    order.insert(order.end(), unit.begin(), unit.end());
    ++taken[session];
  }
  return order;
}

std::uint64_t switches_in(const Scenario& scenario, const Order& order) {
  std::uint64_t switches = 0;
  for (std::size_t i = 1; i < order.size(); ++i) {
    if (scenario.steps[order[i]].session != scenario.steps[order[i - 1]].session) ++switches;
  }
  return switches;
}

}  // namespace isoprobe
