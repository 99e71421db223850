#include "runner/report/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "runner/report/advice.hpp"
#include "runner/report/claims.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/race_aborts.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// From here on, the last digits of a double cannot be trusted.
constexpr double least_rounded_total = 1e15;

bool was_explored(const Result* result) { return result->orders.has_value(); }

bool was_stressed(const Result* result) { return result->stress.has_value(); }

bool was_interrupted(const Result* result) { return result->inside && result->inside->judged > 0; }

bool has_untried_interruptions(const Result* result) { return result->inside && result->inside->sampled; }

std::string total_text(double total) {
  if (total < least_rounded_total) return counted(static_cast<unsigned long long>(total), "order");
  return fmt::format("about {:.1e} orders", total);
}

/// Tells of the orders of the first strategy that was explored.
std::string orders_text(const std::vector<const Result*>& results) {
  for (const Result* result : results) {
    const std::optional<OrderCounts>& counts = result->orders;
    if (!counts) continue;

    // Results of the first format took their samples at random.
    const bool is_random_sample = counts->sampled && !counts->by_class;
    const std::string orders = total_text(counts->total);
    return is_random_sample ? fmt::format("a sample (seed {}) of its {}", counts->seed, orders) : orders;
  }
  return "";
}

/// What the marks in the table of whole steps mean, in brackets; empty if it has none.
std::string marks_text(const std::vector<const Result*>& results) {
  const auto any_has = [&](bool OrderCounts::*mark) {
    return std::any_of(results.begin(), results.end(), [&](const Result* result) {
      return result->orders && result->orders->by_class && (*result->orders).*mark;
    });
  };
  if (!any_has(&OrderCounts::by_class)) return "";

  const char* more = any_has(&OrderCounts::sampled) ? "; +: there are more than were tried" : "";
  return fmt::format(" (*: counts classes of orders that behave alike{})", more);
}

/// The row of a strategy that has nothing to count.
std::vector<std::string> uncounted_row(const Result& result, std::size_t columns) {
  std::vector<std::string> row{result.strategy, result.verdict == Verdict::error ? "error" : "n/a"};
  row.resize(columns);
  return row;
}

/// Which orders a table counts.
enum class OrderKind { whole_steps, interrupting };

Summary::Table count_table(const std::vector<const Result*>& results, OrderKind kind) {
  Summary::Table table{{"strategy", "orders", "anomaly", "not serializable", "wait", "abort", "needless", "error"}};
  for (const Result* result : results) {
    const std::optional<OrderCounts>& counts = kind == OrderKind::interrupting ? result->inside : result->orders;
    if (!counts) {
      table.push_back(uncounted_row(*result, table.front().size()));
      continue;
    }

    std::vector<std::string> row{result->strategy};
    for (const auto count : {counts->judged, counts->occurred, counts->not_serializable, counts->waited,
                             counts->aborted, counts->aborted_needlessly, counts->errors}) {
      row.push_back(grouped(count));
    }
    const bool is_inside = kind == OrderKind::interrupting;
    if (counts->by_class && !is_inside) row[1] += "*";
    if (counts->sampled && (counts->by_class || is_inside)) row[1] += "+";
    table.push_back(std::move(row));
  }
  return table;
}

/// "CAUSE: 3, CAUSE: 12", or "0".
std::string race_abort_cell(const Result& result) {
  std::vector<std::string> counts;
  for (const auto& [cause, rounds] : result.race_aborts) counts.push_back(cause + ": " + grouped(rounds));
  return counts.empty() ? "0" : fmt::format("{}", fmt::join(counts, ", "));
}

Summary::Table rounds_table(const std::vector<const Result*>& results) {
  Summary::Table table{{"strategy", "rounds", "anomaly", "race aborts", "commits a second"}};
  for (const Result* result : results) {
    const std::optional<StressCounts>& counts = result->stress;
    if (!counts) {
      table.push_back(uncounted_row(*result, table.front().size()));
      continue;
    }

    std::string anomaly = grouped(counts->occurred);
    if (counts->occurred > 0) anomaly += " (" + share_in_words(counts->occurred, counts->rounds) + ")";
    table.push_back({result->strategy, grouped(counts->rounds), anomaly, race_abort_cell(*result),
                     rate_text(counts->commits_per_second)});
  }
  return table;
}

/// The first failure. The control fails by design, so another strategy's failure says more.
const Result* best_example(const std::vector<const Result*>& results) {
  const Result* example = nullptr;
  for (const Result* result : results) {
    if (result->verdict != Verdict::occurred) continue;
    if (example == nullptr || is_control(*example)) example = result;
  }
  return example;
}

std::string headline_of(const Summary& summary) {
  const auto deadlocks = [](const Result* result) { return result->kinds.contains(FailureKind::deadlock); };
  const Result* worst = summary.example;
  for (const Result* result : summary.results) {
    const bool is_worse = worst == nullptr || is_control(*worst);
    if (summary.example == nullptr && is_worse && deadlocks(result)) worst = result;
  }
  const auto is_bounded = [](const Result* result) { return result->preemptions.has_value(); };
  if (worst == nullptr && std::all_of(summary.results.begin(), summary.results.end(), is_bounded))
    return fmt::format("No order with at most {} fails.",
                       counted(summary.results.front()->preemptions.value_or(0), "preemption"));
  if (worst == nullptr || worst->kinds.empty()) return "";

  const std::string headline = worst == summary.example ? worst->headline : "A deadlock reaches the caller.";
  return summary.results.size() == 1 ? headline : fmt::format("{} (That is under {}.)", headline, worst->strategy);
}

/// A summary for each scenario and server with a result that `belongs`, filled in as far as both kinds are alike.
std::vector<Summary> begin_summaries(const std::vector<Result>& results, bool (*belongs)(const Result*)) {
  std::vector<Summary> summaries;
  const Result* last = nullptr;
  for (const Result& result : results) {
    const bool is_of_another_command = was_judged(result) && !belongs(&result);
    if (is_of_another_command) continue;

    const bool continues_last = last != nullptr && last->server == result.server && last->title() == result.title();
    if (!continues_last) summaries.emplace_back();
    summaries.back().results.push_back(&result);
    last = &result;
  }

  std::erase_if(summaries, [&](const Summary& summary) {
    return std::none_of(summary.results.begin(), summary.results.end(), belongs);
  });

  const bool name_server = servers_of(results).size() > 1;
  for (Summary& summary : summaries) {
    const Result& first = *summary.results.front();
    summary.heading = first.title() + (name_server ? " on " + first.server_name() : "");
    summary.example = best_example(summary.results);
    summary.headline = headline_of(summary);
    summary.advice = race_abort_lines(summary.results);
  }
  return summaries;
}

void finish_exploration_summary(Summary& summary) {
  summary.heading += ": " + orders_text(summary.results) + marks_text(summary.results);
  summary.table = count_table(summary.results, OrderKind::whole_steps);

  if (std::any_of(summary.results.begin(), summary.results.end(), was_interrupted)) {
    const bool some_untried = std::any_of(summary.results.begin(), summary.results.end(), has_untried_interruptions);
    summary.inside_heading = "Orders that interrupt a step";
    if (some_untried) summary.inside_heading += " (+: there are more than were tried)";
    summary.inside_table = count_table(summary.results, OrderKind::interrupting);
  }

  for (std::string& line : advice_of(summary.results)) summary.advice.push_back(std::move(line));
}

/// Its reader wants to know what went wrong, and not in how many orders.
void shorten_race_summary(Summary& summary, const Result& result, const RaceRuns& race) {
  if (!result.headline.empty()) summary.heading = result.headline;
  if (result.headline.empty()) summary.heading = fmt::format("race: {}", counted(race.commands.size(), "command"));
  summary.headline = summary.inside_heading = "";
  summary.table = summary.inside_table = {};
  if (race.key_steps.empty()) return;

  summary.key_example = std::exchange(summary.example, nullptr);
  summary.advice.clear();
  if (const std::size_t left_out = result.steps.size() - std::min(result.steps.size(), race.key_steps.size())) {
    summary.key_lines.push_back(fmt::format("{} of {} are left out; --verbose shows them.", grouped(left_out),
                                            counted(result.steps.size(), "statement")));
  }
  summary.key_lines.insert(summary.key_lines.end(), result.explanation.begin(), result.explanation.end());
}

void finish_stress_summary(Summary& summary) {
  summary.heading += ": real clients, released together";
  summary.table = rounds_table(summary.results);

  for (const Result* result : summary.results) {
    const std::uint64_t undecided = result->stress.value_or(StressCounts()).undecided;
    if (undecided == 0) continue;
    summary.advice.push_back(
        fmt::format("Under {}, {} had no verdict.", result->strategy, counted(undecided, "round")));
  }
  summary.advice.emplace_back(stress_caveat);
}

}  // namespace

std::vector<Summary> summaries_of(const std::vector<Result>& results) {
  std::vector<Summary> summaries = begin_summaries(results, was_explored);
  for (Summary& summary : summaries) finish_exploration_summary(summary);
  return summaries;
}

std::vector<Summary> all_summaries_of(const std::vector<Result>& results, bool verbose) {
  std::vector<Summary> summaries = summaries_of(results);
  for (Summary& summary : summaries) {
    const Result& result = *summary.results.front();
    if (result.race && !verbose) shorten_race_summary(summary, result, *result.race);
  }
  for (Summary& summary : begin_summaries(results, was_stressed)) {
    finish_stress_summary(summary);
    summaries.push_back(std::move(summary));
  }
  return summaries;
}

}  // namespace isoprobe
