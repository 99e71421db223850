#include "runner/explore/search/orders.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace isoprobe {
namespace {

/// Holds the product of two counts of orders.
__extension__ using Wide = unsigned __int128;

constexpr std::uint64_t largest_exact = std::numeric_limits<std::int64_t>::max();
constexpr std::uint64_t most_listed = 1'000'000;

}  // namespace

Orders::Orders(const Scenario& scenario) : scenario_(scenario), units_(scenario.sessions.size()) {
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

std::vector<std::uint64_t> Orders::simplest_first(std::uint64_t most) const {
  if (!exact_ || *exact_ > std::min(most, most_listed)) return {};

  std::vector<std::uint64_t> numbers(*exact_);
  std::iota(numbers.begin(), numbers.end(), 0);
  std::vector<std::uint64_t> switches;
  switches.reserve(numbers.size());
  for (const std::uint64_t number : numbers) switches.push_back(switches_in(scenario_, at(number)));

  std::stable_sort(numbers.begin(), numbers.end(),
                   [&](std::uint64_t a, std::uint64_t b) { return switches[a] < switches[b]; });
  return numbers;
}

Order Orders::at(std::uint64_t number) const {
  // The order is number `rank` among the `merges` that begin with the units taken so far.
  std::uint64_t merges = exact_.value_or(0);
  std::uint64_t rank = number;
  std::vector<std::size_t> taken(units_.size());

  Order order;
  for (std::uint64_t left = unit_count_; left > 0; --left) {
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

double merges_of(const Scenario& scenario, const std::vector<std::size_t>& turns) {
  std::vector<double> counts(scenario.sessions.size());
  double all = 0;
  double merges = 1;
  for (const std::size_t step : turns)
    merges = std::min(merges * ++all / ++counts[scenario.steps[step].session], 1e300);
  return std::round(merges);
}

std::uint64_t switches_in(const Scenario& scenario, const Order& order) {
  std::uint64_t switches = 0;
  for (std::size_t i = 1; i < order.size(); ++i) {
    if (scenario.steps[order[i]].session != scenario.steps[order[i - 1]].session) ++switches;
  }
  return switches;
}

}  // namespace isoprobe
