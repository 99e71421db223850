#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runner/explore/findings.hpp"

namespace isoprobe {

/// What makes an order worth showing, most first.
enum class Interest : std::uint64_t { anomaly, no_verdict, not_serializable, dull };

/// A schedule that may be shown, and what it is chosen by: the least is the most telling and the easiest to read.
struct Example {
  Interest interest = Interest::dull;
  std::size_t pauses = 0;
  std::uint64_t switches = 0;
  Schedule schedule;

  auto operator<=>(const Example&) const = default;
  /// The same as numbers, by which the examples of shards are compared.
  [[nodiscard]] std::vector<std::uint64_t> rank() const;
};

/// The findings of many orders of one scenario under one strategy, added up. Their sequence does not matter.
struct Tally {
  OrderCounts whole;
  OrderCounts inside;
  Example best;
  std::map<std::string, std::uint64_t> race_aborts;
  std::map<std::string, Example> race_abort_examples;  ///< By cause.
  std::set<std::string> unretried_aborts;
  std::set<std::string> faults;
  std::set<std::string> undecided_inside;
  std::set<std::string> doubts;
  std::set<std::string> hints;
  std::set<std::string> gaps;
  std::set<std::size_t> ran;  ///< For these, see Findings.
  std::set<std::size_t> changed_rows;
  bool changed_tables = false;
  bool has_inside = false;

  /// `schedule` stands for so many `orders`.
  void add(const Scenario& scenario, const Schedule& schedule, const Findings& findings, bool interrupts,
           std::uint64_t orders = 1);
};

}  // namespace isoprobe
