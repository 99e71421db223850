#include "runner/explore/orders.hpp"

#include <algorithm>
#include <bit>
#include <limits>

#include "runner/explore/random.hpp"

namespace isoprobe {
namespace {

__extension__ using Wide = unsigned __int128;

constexpr std::uint64_t largest_exact = std::uint64_t{1} << 62U;

}  // namespace

Orders::Orders(const Scenario& scenario, std::uint64_t most, std::uint64_t seed)
    : units_(scenario.sessions.size()), seed_(seed) {
  std::uint64_t placed = 0;
  for (std::size_t index = 0; index < scenario.steps.size(); ++index) {
    std::vector<Order>& units = units_[scenario.steps[index].session];
    if (units.empty() || scenario.steps[units.back().back()].info.kind != StatementKind::begin) {
      units.emplace_back();
      // Each unit multiplies the multinomial coefficient by (all units) / (this session's).
      ++placed;
      total_ = std::min(total_ * static_cast<double>(placed) / static_cast<double>(units.size()),
                        std::numeric_limits<double>::max());
      const Wide grown = Wide{exact_.value_or(0)} * placed / units.size();
      exact_ = exact_ && grown <= largest_exact ? std::optional(static_cast<std::uint64_t>(grown)) : std::nullopt;
    }
    units.back().push_back(index);
  }
  if (exact_) total_ = static_cast<double>(*exact_);
  count_ = std::min(most, exact_.value_or(most));
}

/// A seeded permutation of the orders' numbers (a Feistel network, walked until it lands in range), so that a sample
/// has no order twice.
std::uint64_t Orders::scatter(std::uint64_t index) const {
  const std::uint64_t total = exact_.value_or(1);
  const auto half = static_cast<unsigned>(std::bit_width(total) + 1) / 2;
  const std::uint64_t low = (std::uint64_t{1} << half) - 1;
  do {
    for (std::uint64_t round = 0; round < 6; ++round) {
      index = ((index & low) << half) | ((index >> half) ^ (Random(seed_ + round, index & low).next() & low));
    }
  } while (index >= total);
  return index;
}

Order Orders::at(std::uint64_t index) const {
  std::vector<std::size_t> taken(units_.size());
  std::uint64_t left = 0;
  for (const auto& units : units_) left += units.size();
  Random random(seed_, index);
  std::uint64_t rank = exact_ && sampled() ? scatter(index) : index;
  Order order;
  for (std::uint64_t merges = exact_.value_or(0); left > 0; --left) {
    // Of the merges that remain, a session comes next in a share that is its share of the remaining units.
    if (!exact_) {
      merges = left;
      rank = random.below(left);
    }
    for (std::size_t session = 0;; ++session) {
      const auto share = static_cast<std::uint64_t>(Wide{merges} * (units_[session].size() - taken[session]) / left);
      if (rank >= share) {
        rank -= share;
        continue;
      }
      merges = share;
      const Order& unit = units_[session][taken[session]++];
      order.insert(order.end(), unit.begin(), unit.end());
      break;
    }
  }
  return order;
}

std::uint64_t switches_in(const Scenario& scenario, const Order& order) {
  std::uint64_t switches = 0;
  for (std::size_t i = 1; i < order.size(); ++i)
    switches += scenario.steps[order[i]].session != scenario.steps[order[i - 1]].session ? 1U : 0U;
  return switches;
}

}  // namespace isoprobe
