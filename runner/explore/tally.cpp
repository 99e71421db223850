#include "runner/explore/tally.hpp"

#include <algorithm>

#include "runner/explore/orders.hpp"

namespace isoprobe {
namespace {

Interest interest_of(const Findings& findings, bool interrupts) {
  if (findings.counts.occurred > 0) return Interest::anomaly;
  // An interrupted order that ran well and cannot be judged only keeps `safe` from being true.
  const bool is_error = interrupts ? !findings.fault.empty() : findings.counts.errors > 0;
  if (is_error) return Interest::no_verdict;
  return findings.counts.not_serializable > 0 ? Interest::not_serializable : Interest::dull;
}

Example example_of(const Scenario& scenario, const Schedule& schedule, Interest interest) {
  const std::size_t pauses = schedule.order.size() - scenario.steps.size();
  return {interest, pauses, switches_in(scenario, schedule.order), schedule};
}

/// Keeps the least text, so that many orders with their own take no room, and the choice depends on no worker's speed.
void keep_least(std::set<std::string>& texts, const std::string& text) {
  if (!text.empty()) texts.insert(text);
  if (texts.size() > 1) texts.erase(std::prev(texts.end()));
}

}  // namespace

std::vector<std::uint64_t> Example::rank() const {
  std::vector<std::uint64_t> numbers{static_cast<std::uint64_t>(interest)};
  if (interest == Interest::dull) return numbers;

  numbers.insert(numbers.end(), {pauses, switches});
  numbers.insert(numbers.end(), schedule.order.begin(), schedule.order.end());
  return numbers;
}

void Tally::add(const Scenario& scenario, const Schedule& schedule, const Findings& findings, bool interrupts,
                std::uint64_t orders) {
  (interrupts || findings.interrupts ? inside : whole).add(findings.counts, orders);

  const Interest interest = interest_of(findings, interrupts);
  if (interest != Interest::dull) best = std::min(best, example_of(scenario, schedule, interest));

  for (const std::string& cause : findings.race_aborts) {
    race_aborts[cause] += orders;
    const Example example = example_of(scenario, schedule, Interest::anomaly);
    Example& simplest = race_abort_examples.try_emplace(cause, example).first->second;
    simplest = std::min(simplest, example);
  }

  unretried_aborts.insert(findings.unretried_aborts.begin(), findings.unretried_aborts.end());
  keep_least(faults, findings.fault);
  if (interrupts) keep_least(undecided_inside, findings.undecided);
  doubts.insert(findings.doubts.begin(), findings.doubts.end());
  hints.insert(findings.hints.begin(), findings.hints.end());

  gaps.insert(findings.gaps.begin(), findings.gaps.end());
  ran.insert(findings.ran.begin(), findings.ran.end());
  changed_rows.insert(findings.changed_rows.begin(), findings.changed_rows.end());
  changed_tables = changed_tables || findings.changed_tables;
  has_inside = has_inside || findings.has_inside;
}

}  // namespace isoprobe
