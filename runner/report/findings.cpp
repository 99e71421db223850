#include "runner/report/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "runner/report/matrix.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_named = 3;
constexpr std::size_t most_shown_rows = 8;

std::string total_text(double total) {
  return total < 1e15 ? counted(static_cast<unsigned long long>(total), "order")
                      : fmt::format("about {:.1e} orders", total);
}

std::string percent(std::uint64_t part, std::uint64_t whole) {
  if (part == 0 || part == whole) return part == 0 ? "none" : "all";
  return fmt::format("{}%",
                     std::clamp(std::lround(100.0 * static_cast<double>(part) / static_cast<double>(whole)), 1L, 99L));
}

std::vector<std::string> advice_of(const Survey& survey) {
  std::vector<const Result*> safe;
  std::vector<std::string> unsafe;
  bool sampled = false;
  for (const Result* result : survey.results) {
    if (result->verdict == Verdict::prevented && result->orders) safe.push_back(result);
    if (result->verdict == Verdict::occurred) unsafe.push_back(result->strategy);
    sampled = sampled || (result->orders && static_cast<double>(result->orders->judged) < result->orders->total);
  }
  std::stable_sort(safe.begin(), safe.end(), [](const Result* a, const Result* b) {
    return std::pair(a->orders->aborted, a->orders->waited) < std::pair(b->orders->aborted, b->orders->waited);
  });
  std::vector<std::string> advice;
  if (!unsafe.empty()) advice.push_back(fmt::format("Unsafe: {}.", fmt::join(unsafe, ", ")));
  if (safe.empty()) advice.emplace_back("None of these strategies is shown to be safe.");
  if (std::any_of(safe.begin(), safe.end(), [](const Result* result) { return !result->notes.empty(); })) {
    advice.emplace_back("No anomaly was seen under these, but read the notes before you rely on that:");
  } else if (!safe.empty()) {
    advice.emplace_back(sampled ? "No anomaly in the orders tried, which are not all of them; cheapest first:"
                                : "Safe in every order; cheapest first:");
  }
  for (const Result* result : safe) {
    const OrderCounts& counts = *result->orders;
    advice.push_back(fmt::format(
        "- {}: aborts in {} of the orders{}, waits in {}", result->strategy, percent(counts.aborted, counts.judged),
        counts.aborted_needlessly > 0
            ? fmt::format(" (needlessly in {})", percent(counts.aborted_needlessly, counts.judged))
            : "",
        percent(counts.waited, counts.judged)));
  }
  return advice;
}

void complete(Survey& survey, bool name_server) {
  const Result& first =
      **std::find_if(survey.results.begin(), survey.results.end(), [](const Result* result) { return result->orders; });
  survey.heading = fmt::format("{}{}: {}", first.title(), name_server ? " on " + first.server : "",
                               first.orders->sampled ? fmt::format("a sample (seed {}) of its {}", first.orders->seed,
                                                                   total_text(first.orders->total))
                                                     : total_text(first.orders->total));
  survey.table = {{"strategy", "orders", "anomaly", "not serializable", "wait", "abort", "needless", "error"}};
  for (const Result* result : survey.results) {
    auto& row = survey.table.emplace_back(std::vector{result->strategy});
    if (const auto& counts = result->orders) {
      for (const auto count : {counts->judged, counts->occurred, counts->not_serializable, counts->waited,
                               counts->aborted, counts->aborted_needlessly, counts->errors}) {
        row.push_back(grouped(count));
      }
    } else {
      row.emplace_back(result->verdict == Verdict::error ? "error" : "n/a");
    }
    row.resize(survey.table[0].size());
    // The control fails by design, so another strategy's failure says more.
    if (result->verdict == Verdict::occurred &&
        (survey.example == nullptr || survey.example->strategy == "no-transaction"))
      survey.example = result;
  }
  survey.advice = advice_of(survey);
}

/// "a under x, y on 15.0, 17.0; b under x on 15.0 and 3 more"
std::string name_all(const std::vector<const Result*>& results, bool name_servers) {
  struct Subject {
    std::string title;
    std::vector<std::string> strategies;
    std::vector<std::string> servers;
  };
  std::vector<Subject> runs;
  for (const Result* result : results) {
    if (runs.empty() || runs.back().title != result->title() || runs.back().servers[0] != result->server)
      runs.push_back({result->title(), {}, {result->server}});
    runs.back().strategies.push_back(result->strategy);
  }
  std::vector<Subject> subjects;
  for (const Subject& run : runs) {
    const auto same = std::find_if(subjects.begin(), subjects.end(), [&](const Subject& each) {
      return each.title == run.title && each.strategies == run.strategies;
    });
    if (same == subjects.end()) {
      subjects.push_back(run);
    } else {
      same->servers.push_back(run.servers[0]);
    }
  }
  std::vector<std::string> labels;
  for (std::size_t i = 0; i < std::min(subjects.size(), most_named); ++i) {
    const auto& [title, strategies, servers] = subjects[i];
    labels.push_back(fmt::format("{} under {}{}", title,
                                 strategies.size() > most_named ? fmt::format("{} strategies", strategies.size())
                                                                : fmt::format("{}", fmt::join(strategies, ", ")),
                                 name_servers ? fmt::format(" on {}", fmt::join(servers, ", ")) : ""));
  }
  return fmt::format(
      "{}{}", fmt::join(labels, "; "),
      subjects.size() > labels.size() ? fmt::format("; and {} more", subjects.size() - labels.size()) : "");
}

}  // namespace

std::vector<std::string> conclusions_of(const Result& result) {
  std::vector<std::string> lines;
  if (!result.reason.empty()) lines.push_back(result.reason);
  if (!result.cycle.empty()) {
    lines.push_back(fmt::format("Not serializable: a cycle of class {}.", result.cycle_class));
  } else if (!result.serial_order.empty()) {
    lines.push_back(fmt::format("Serializable: the same as {}{}.", fmt::join(result.serial_order, ", then "),
                                result.serial_order.size() == 1 ? " alone" : ""));
  }
  lines.insert(lines.end(), result.explanation.begin(), result.explanation.end());
  if (result.needless_abort)
    lines.emplace_back("The abort was needless: at repeatable read this order commits everything, serializably.");
  if (!result.known_bug.empty()) lines.push_back("This is a " + result.known_bug + ".");
  lines.insert(lines.end(), result.notes.begin(), result.notes.end());
  return lines;
}

std::vector<std::string> difference_lines(const Expectation& expectation) {
  std::vector<std::string> lines;
  for (const auto& [what, expected, actual] : expectation.differences) {
    lines.insert(lines.end(), {what, "  expected: " + expected, "  actual:   " + actual});
  }
  return lines;
}

std::vector<Remark> remarks_on(const std::vector<Result>& results) {
  const bool several = servers_of(results).size() > 1;
  using Story = std::pair<std::string, std::vector<std::string>>;
  std::vector<Story> order;
  std::map<Story, std::vector<const Result*>> told;
  for (const Result& result : results) {
    const auto tell = [&](const Story& story) {
      if (!told.contains(story)) order.push_back(story);
      told[story].push_back(&result);
    };
    if (result.verdict == Verdict::error) tell({"Could not be judged", {result.reason}});
    if (result.expected.status == Expectation::Status::differs)
      tell({"Not as expected", difference_lines(result.expected)});
    if (!result.known_bug.empty()) tell({"Server bug", {"A " + result.known_bug + "."}});
    if (!result.notes.empty()) tell({"Note", result.notes});
  }
  std::vector<Remark> remarks;
  for (const Story& story : order) {
    remarks.push_back({story.first + ": " + name_all(told[story], several), story.second});
  }
  return remarks;
}

std::string tally_of(const Report& report) {
  std::map<Verdict, std::size_t> verdicts;
  std::map<Expectation::Status, std::size_t> statuses;
  for (const Result& result : report.results) {
    ++verdicts[result.verdict];
    ++statuses[result.expected.status];
  }
  std::vector<std::string> parts;
  parts.reserve(verdicts.size());
  for (const auto& [verdict, count] : verdicts)
    parts.push_back(verdict == Verdict::error ? counted(count, "error") : grouped(count) + " " + name_of(verdict));
  std::string text = report.results.empty()
                         ? "No results."
                         : fmt::format("{} on PostgreSQL {}: {}.", counted(report.results.size(), "result"),
                                       fmt::join(servers_of(report.results), ", "), fmt::join(parts, ", "));
  if (const std::size_t count = statuses[Expectation::Status::matches])
    text += fmt::format(" As expected: {}.", grouped(count));
  if (const std::size_t count = statuses[Expectation::Status::differs])
    text += fmt::format(" Not as expected: {}.", grouped(count));
  if (const std::size_t count = statuses[Expectation::Status::known_bug])
    text += fmt::format(" Known server bugs: {}.", grouped(count));
  if (report.shard)
    text += fmt::format(" This is only shard {}/{}; merge them all with isoprobe report.", report.shard->number,
                        report.shard->count);
  return text;
}

std::vector<Survey> surveys_of(const std::vector<Result>& results) {
  std::vector<Survey> surveys;
  for (const Result& result : results) {
    const Result* last = surveys.empty() ? nullptr : surveys.back().results.back();
    if (last == nullptr || last->server != result.server || last->title() != result.title()) surveys.emplace_back();
    surveys.back().results.push_back(&result);
  }
  std::erase_if(surveys, [](const Survey& survey) {
    return std::none_of(survey.results.begin(), survey.results.end(),
                        [](const Result* result) { return result->orders.has_value(); });
  });
  const bool several = servers_of(results).size() > 1;
  for (Survey& survey : surveys) complete(survey, several);
  return surveys;
}

std::string fuzz_sentence(const Result& result) {
  const FuzzCounts counts = result.fuzz.value_or(FuzzCounts());
  const std::string start = fmt::format("{} on {}, seed {}: ", result.strategy, result.server, counts.seed);
  if (counts.failing_set)
    return start + fmt::format("set {} is not serializable. Shrunk, it is this scenario.", *counts.failing_set);
  return start + fmt::format("{} {} and {}.",
                             result.verdict == Verdict::prevented ? "no violation in" : "stopped after",
                             counted(counts.sets, "set"), counted(counts.orders, "order"));
}

std::string reply_text(const Sent& sent) {
  if (sent.columns.empty() && sent.rows.empty())
    return sent.tag.find_first_of("0123456789") == std::string::npos ? "" : sent.tag;
  const std::size_t shown = std::min(sent.rows.size(), most_shown_rows);
  return rows_text({sent.rows.begin(), sent.rows.begin() + static_cast<std::ptrdiff_t>(shown)},
                   sent.more_rows + sent.rows.size() - shown);
}

}  // namespace isoprobe
