#include "runner/model/safety.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

template <typename Item>
bool is_among(const std::vector<Item>& items, const Item& item) {
  return std::find(items.begin(), items.end(), item) != items.end();
}

void add_missing(std::vector<std::string>& texts, const std::vector<std::string>& more) {
  for (const std::string& text : more) {
    if (!is_among(texts, text)) texts.push_back(text);
  }
}

void keep_common(std::vector<std::size_t>& steps, const std::vector<std::size_t>& others) {
  std::erase_if(steps, [&](std::size_t step) { return !is_among(others, step); });
}

/// "step 3", "steps 3 and 7"
std::string steps_text(std::vector<std::size_t> numbers) {
  const std::size_t last = numbers.back();
  numbers.pop_back();
  return numbers.empty() ? fmt::format("step {}", last)
                         : fmt::format("steps {} and {}", fmt::join(numbers, ", "), last);
}

/// Why the runs may have tested nothing.
std::vector<std::string> untested_writes(const Coverage& coverage) {
  if (!coverage.never_ran.empty()) {
    return {fmt::format("no order ran {}; give the setup rows that lead there", steps_text(coverage.never_ran))};
  }
  if (!coverage.tables_never_changed) return {};
  if (coverage.never_changed_rows.empty()) {
    return {"no order changed any table; give the setup the rows that the steps are meant to change"};
  }
  return {fmt::format("{} changed no row in any order; give the setup a row that matches, or mend the filter",
                      steps_text(coverage.never_changed_rows))};
}

/// A branch that no order takes, or a clean-up with nothing to do, does not weaken a proof for these rows.
void note_idle_writes(Result& result) {
  constexpr const char* opening = "The proof is for the rows of this setup, with which ";
  std::erase_if(result.notes, [](const std::string& note) { return note.starts_with(opening); });

  const std::vector<std::size_t>& idle = result.coverage.never_changed_rows;
  if (result.safe != true || idle.empty()) return;
  result.notes.push_back(fmt::format("{}{} changed no row in any order.", opening, steps_text(idle)));
}

/// Why finding no anomaly proves nothing; empty if it does.
std::vector<std::string> doubts_on(const Result& result, const OrderCounts& orders) {
  std::vector<std::string> doubts;
  const std::optional<std::uint64_t>& bound = result.coverage.preemptions;
  if (orders.sampled && !(bound && orders.covered_preemptions >= bound)) {
    doubts.push_back(
        fmt::format("{}; raise --max-orders, or leave out steps that play no part", covered_text(orders, "orders")));
  } else if (!orders.sampled && !orders.by_class && static_cast<double>(orders.judged) < orders.total) {
    doubts.emplace_back(only_one_shard);
  }

  std::vector<std::string> gaps = result.coverage.gaps;
  std::sort(gaps.begin(), gaps.end());
  add_missing(doubts, gaps);
  add_missing(doubts, untested_writes(result.coverage));
  return doubts;
}

void merge_counts(OrderCounts& kept, const OrderCounts& other) {
  kept.add(other);
  if (other.sampled) {
    kept.covered_switches =
        kept.sampled ? std::min(kept.covered_switches, other.covered_switches) : other.covered_switches;
  }
  if (other.sampled && !kept.sampled) kept.covered_preemptions = other.covered_preemptions;
  kept.sampled = kept.sampled || other.sampled;
  kept.by_class = kept.by_class || other.by_class;
}

void merge_aborts(Result& kept, const Result& other) {
  std::set<std::string> unretried = kept.unretried_aborts();
  unretried.merge(other.unretried_aborts());
  kept.retried_aborts.insert(other.retried_aborts.begin(), other.retried_aborts.end());
  for (const std::string& cause : unretried) kept.retried_aborts.erase(cause);

  for (const auto& [cause, runs] : other.race_aborts) kept.race_aborts[cause] += runs;
  kept.possible_aborts.insert(other.possible_aborts.begin(), other.possible_aborts.end());
}

void merge_abort_examples(std::vector<AbortExample>& kept, const std::vector<AbortExample>& others) {
  kept.insert(kept.end(), others.begin(), others.end());
  std::stable_sort(kept.begin(), kept.end(), [](const AbortExample& a, const AbortExample& b) {
    return std::tie(a.cause, a.rank) < std::tie(b.cause, b.rank);
  });

  const auto same_cause = [](const AbortExample& a, const AbortExample& b) { return a.cause == b.cause; };
  kept.erase(std::unique(kept.begin(), kept.end(), same_cause), kept.end());
}

}  // namespace

std::string covered_text(const OrderCounts& counts, const std::string& orders) {
  if (!counts.covered_switches) return fmt::format("only {} of the {} were tried", grouped(counts.judged), orders);

  const std::uint64_t switches = *counts.covered_switches;
  return fmt::format("only all {} with at most {} {} were covered", orders, switches,
                     switches == 1 ? "switch" : "switches");
}

void decide_safety(Result& result) {
  result.safe.reset();
  result.preemptions.reset();
  if (result.verdict == Verdict::occurred) result.safe = false;
  if (result.verdict == Verdict::prevented && result.orders) {
    std::vector<std::string> doubts = doubts_on(result, *result.orders);
    if (const std::optional<std::uint64_t>& bound = result.coverage.preemptions) {
      if (doubts.empty()) result.preemptions = bound;
      doubts.insert(doubts.begin(), fmt::format("only orders with at most {} were tried; leave out --preemptions",
                                                counted(*bound, "preemption")));
    }
    if (doubts.empty()) result.safe = true;
    result.reason = fmt::format("{}", fmt::join(doubts, ". Also, "));
  }
  note_idle_writes(result);
}

void merge_explorations(Result& kept, const Result& other) {
  if (!kept.orders || !other.orders) return;

  merge_counts(*kept.orders, *other.orders);
  if (kept.inside && other.inside) {
    merge_counts(*kept.inside, *other.inside);
    kept.inside->total += other.inside->total;
  }
  kept.sum_up_orders();

  if (other.incomplete) kept.cut_short(other.reason);
  // An order that could not be judged may hide the anomaly.
  if (other.verdict == Verdict::error && kept.verdict == Verdict::prevented) {
    kept.verdict = Verdict::error;
    kept.reason = other.reason;
  }

  kept.kinds.insert(other.kinds.begin(), other.kinds.end());
  merge_aborts(kept, other);
  merge_abort_examples(kept.race_abort_examples, other.race_abort_examples);

  add_missing(kept.coverage.gaps, other.coverage.gaps);
  keep_common(kept.coverage.never_ran, other.coverage.never_ran);
  keep_common(kept.coverage.never_changed_rows, other.coverage.never_changed_rows);
  kept.coverage.tables_never_changed = kept.coverage.tables_never_changed && other.coverage.tables_never_changed;

  // Shards of the first format know nothing of safety.
  if (!kept.inside) return;
  add_missing(kept.notes, other.notes);
  std::sort(kept.notes.begin(), kept.notes.end());
  decide_safety(kept);
}

}  // namespace isoprobe
