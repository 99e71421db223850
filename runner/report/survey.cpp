#include "runner/report/survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "runner/report/findings.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// From here on, the last digits of a double cannot be trusted.
constexpr double least_rounded_total = 1e15;

bool was_explored(const Result* result) { return result->orders.has_value(); }

bool left_orders_untried(const Result* result) {
  return result->orders && static_cast<double>(result->orders->judged) < result->orders->total;
}

std::string total_text(double total) {
  if (total < least_rounded_total) return counted(static_cast<unsigned long long>(total), "order");
  return fmt::format("about {:.1e} orders", total);
}

/// "none", "all", or 1% to 99%: rounding must not make a few orders look like none.
std::string percent(std::uint64_t part, std::uint64_t whole) {
  if (part == 0) return "none";
  if (part == whole) return "all";

  const long rounded = std::lround(100.0 * static_cast<double>(part) / static_cast<double>(whole));
  return fmt::format("{}%", std::clamp(rounded, 1L, 99L));
}

/// A strategy under which no order had the anomaly.
struct SafeStrategy {
  const Result* result;
  const OrderCounts* counts;
};

/// Cheapest first, where any abort costs more than any wait.
std::vector<SafeStrategy> safe_strategies(const std::vector<const Result*>& results) {
  std::vector<SafeStrategy> safe;
  for (const Result* result : results) {
    if (result->verdict == Verdict::prevented && result->orders) safe.push_back({result, &*result->orders});
  }

  std::stable_sort(safe.begin(), safe.end(), [](const SafeStrategy& a, const SafeStrategy& b) {
    return std::pair(a.counts->aborted, a.counts->waited) < std::pair(b.counts->aborted, b.counts->waited);
  });
  return safe;
}

/// The line above the safe strategies, which says how far they can be trusted.
const char* safety_claim(const std::vector<SafeStrategy>& safe, bool some_untried) {
  if (safe.empty()) return "None of these strategies is shown to be safe.";

  const auto has_notes = [](const SafeStrategy& each) { return !each.result->notes.empty(); };
  if (std::any_of(safe.begin(), safe.end(), has_notes)) {
    return "No anomaly was seen under these, but read the notes before you rely on that:";
  }
  if (some_untried) return "No anomaly in the orders tried, which are not all of them; cheapest first:";
  return "Safe in every order; cheapest first:";
}

std::string cost_line(const SafeStrategy& safe) {
  const OrderCounts& counts = *safe.counts;
  std::string line =
      fmt::format("- {}: aborts in {} of the orders", safe.result->strategy, percent(counts.aborted, counts.judged));
  if (counts.aborted_needlessly > 0) {
    line += fmt::format(" (needlessly in {})", percent(counts.aborted_needlessly, counts.judged));
  }
  return line + ", waits in " + percent(counts.waited, counts.judged);
}

std::vector<std::string> advice_of(const std::vector<const Result*>& results) {
  std::vector<std::string> unsafe;
  for (const Result* result : results) {
    if (result->verdict == Verdict::occurred) unsafe.push_back(result->strategy);
  }
  const std::vector<SafeStrategy> safe = safe_strategies(results);
  const bool some_untried = std::any_of(results.begin(), results.end(), left_orders_untried);

  std::vector<std::string> advice;
  if (!unsafe.empty()) advice.push_back(fmt::format("Unsafe: {}.", fmt::join(unsafe, ", ")));
  advice.emplace_back(safety_claim(safe, some_untried));
  for (const SafeStrategy& each : safe) advice.push_back(cost_line(each));
  return advice;
}

/// Tells of the orders of the first strategy that was explored.
std::string survey_heading(const std::vector<const Result*>& results, bool name_server) {
  for (const Result* result : results) {
    if (!result->orders) continue;

    std::string orders = total_text(result->orders->total);
    if (result->orders->sampled) orders = fmt::format("a sample (seed {}) of its {}", result->orders->seed, orders);
    return fmt::format("{}{}: {}", result->title(), name_server ? " on " + result->server : "", orders);
  }
  return "";
}

std::vector<std::vector<std::string>> count_table(const std::vector<const Result*>& results) {
  const std::vector<std::string> header{"strategy", "orders", "anomaly",  "not serializable",
                                        "wait",     "abort",  "needless", "error"};

  std::vector<std::vector<std::string>> table{header};
  for (const Result* result : results) {
    std::vector<std::string> row{result->strategy};
    if (const auto& counts = result->orders) {
      for (const auto count : {counts->judged, counts->occurred, counts->not_serializable, counts->waited,
                               counts->aborted, counts->aborted_needlessly, counts->errors}) {
        row.push_back(grouped(count));
      }
    } else {
      row.emplace_back(result->verdict == Verdict::error ? "error" : "n/a");
    }

    row.resize(header.size());
    table.push_back(std::move(row));
  }
  return table;
}

/// The first failure. The control, no-transaction, fails by design, so another strategy's failure says more.
const Result* best_example(const std::vector<const Result*>& results) {
  const Result* example = nullptr;
  for (const Result* result : results) {
    if (result->verdict != Verdict::occurred) continue;
    if (example == nullptr || example->strategy == "no-transaction") example = result;
  }
  return example;
}

}  // namespace

std::vector<Survey> surveys_of(const std::vector<Result>& results) {
  std::vector<Survey> surveys;
  const Result* last = nullptr;
  for (const Result& result : results) {
    const bool continues_last = last != nullptr && last->server == result.server && last->title() == result.title();
    if (!continues_last) surveys.emplace_back();
    surveys.back().results.push_back(&result);
    last = &result;
  }

  std::erase_if(surveys, [](const Survey& survey) {
    return std::none_of(survey.results.begin(), survey.results.end(), was_explored);
  });

  const bool name_server = servers_of(results).size() > 1;
  for (Survey& survey : surveys) {
    survey.heading = survey_heading(survey.results, name_server);
    survey.table = count_table(survey.results);
    survey.example = best_example(survey.results);
    survey.advice = advice_of(survey.results);
  }
  return surveys;
}

}  // namespace isoprobe
