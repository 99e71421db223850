#include "runner/report/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <utility>

#include "drivers/causes.hpp"
#include "runner/report/claims.hpp"
#include "runner/report/race_aborts.hpp"
#include "runner/report/scan_report.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// A remark's heading names this many scenarios, and this many strategies of each. It only counts the rest.
constexpr std::size_t most_named = 3;

/// A scenario that a remark is about.
struct Subject {
  std::string title;
  std::vector<std::string> strategies;
  std::vector<std::string> servers;
};

/// One subject for each stretch of results with the same scenario and server.
std::vector<Subject> subjects_by_server(const std::vector<const Result*>& results) {
  std::vector<Subject> subjects;
  for (const Result* result : results) {
    const bool continues_last = !subjects.empty() && subjects.back().title == result->title() &&
                                subjects.back().servers[0] == result->server_name();
    if (!continues_last) subjects.push_back({result->title(), {}, {result->server_name()}});
    subjects.back().strategies.push_back(result->strategy);
  }
  return subjects;
}

/// Servers share a subject where both the scenario and the strategies are the same.
std::vector<Subject> subjects_of(const std::vector<const Result*>& results) {
  std::vector<Subject> subjects;
  for (const Subject& on_one_server : subjects_by_server(results)) {
    const auto same = std::find_if(subjects.begin(), subjects.end(), [&](const Subject& each) {
      return each.title == on_one_server.title && each.strategies == on_one_server.strategies;
    });
    if (same == subjects.end()) {
      subjects.push_back(on_one_server);
    } else {
      same->servers.push_back(on_one_server.servers[0]);
    }
  }
  return subjects;
}

std::string subject_label(const Subject& subject, bool name_servers) {
  if (subject.strategies == std::vector<std::string>{as_written_strategy} && !name_servers) return subject.title;

  std::string label = subject.title + " under ";
  if (subject.strategies.size() > most_named) {
    label += fmt::format("{} strategies", subject.strategies.size());
  } else {
    label += fmt::format("{}", fmt::join(subject.strategies, ", "));
  }

  if (name_servers) label += fmt::format(" on {}", fmt::join(subject.servers, ", "));
  return label;
}

/// "a under x, y on 15.0, 17.0; b under x on 15.0; and 3 more"
std::string name_all(const std::vector<const Result*>& results, bool name_servers) {
  const std::vector<Subject> subjects = subjects_of(results);
  const std::size_t named = std::min(subjects.size(), most_named);

  std::vector<std::string> labels;
  for (std::size_t i = 0; i < named; ++i) labels.push_back(subject_label(subjects[i], name_servers));
  if (named < subjects.size()) labels.push_back(fmt::format("and {} more", subjects.size() - named));
  return fmt::format("{}", fmt::join(labels, "; "));
}

/// "ENGINE 15.18, 17.2": an engine is named once for the servers that follow it.
std::string server_list(const std::vector<Result>& results) {
  std::vector<std::string> names;
  std::string last_engine;
  for (const std::string& server : servers_of(results)) {
    const std::string engine = engine_of(results, server);
    names.push_back(engine == last_engine ? server : engine + " " + server);
    last_engine = engine;
  }
  return fmt::format("{}", fmt::join(names, ", "));
}

/// The first sentence of the tally.
std::string verdict_tally(const std::vector<Result>& results) {
  if (results.empty()) return "No results.";

  std::map<std::pair<Verdict, std::string>, std::size_t> verdicts;
  for (const Result& result : results) ++verdicts[{result.verdict, verdict_words(result)}];

  std::vector<std::string> parts;
  parts.reserve(verdicts.size());
  for (const auto& [kind, count] : verdicts) {
    const auto& [verdict, words] = kind;
    parts.push_back(verdict == Verdict::error ? counted(count, "error") : grouped(count) + " " + words);
  }
  return fmt::format("{} on {}: {}.", counted(results.size(), "result"), server_list(results), fmt::join(parts, ", "));
}

/// " Caption: 3." for the results with this status, or nothing if there are none.
std::string status_tally(const std::vector<Result>& results, Expectation::Status status, const char* caption) {
  const auto has_status = [&](const Result& result) { return result.expected.status == status; };
  const auto count = static_cast<std::size_t>(std::count_if(results.begin(), results.end(), has_status));
  return count == 0 ? "" : fmt::format(" {}: {}.", caption, grouped(count));
}

/// "A aborts with CAUSE and tries again"
std::string abort_text(const Abort& abort) {
  const bool gave_up = kind_of_cause(abort.cause) == CauseKind::gave_up;
  return fmt::format("{} {}{}", abort.session, gave_up ? "gives up" : "aborts with " + abort.cause,
                     abort.retried ? " and tries again" : "");
}

}  // namespace

std::vector<std::string> servers_of(const std::vector<Result>& results) {
  std::vector<std::string> servers;
  for (const Result& result : results) {
    const bool is_new = std::find(servers.begin(), servers.end(), result.server) == servers.end();
    if (is_new) servers.push_back(result.server);
  }
  return servers;
}

std::string engine_of(const std::vector<Result>& results, const std::string& server) {
  for (const Result& result : results) {
    if (result.server == server) return result.engine;
  }
  return "";
}

std::string command_of(const Result& result) {
  if (result.finding) return "scan";
  if (result.race) return "race";
  if (result.fuzz) return "fuzz";
  if (result.stress) return "stress";
  if (result.fix_search) return "fix";
  return result.orders ? "explore" : "run";
}

std::string summary_of(const Result& result) {
  std::vector<std::string> details;
  if (result.orders) {
    details.push_back(fmt::format("{} of {}", grouped(result.orders->occurred), result.orders->judged_text()));
    if (result.inside && result.inside->judged > 0) {
      details.push_back(fmt::format("{} of {} with a step interrupted", grouped(result.inside->occurred),
                                    grouped(result.inside->judged)));
    }
  } else if (result.stress) {
    details.push_back(
        fmt::format("{} of {}", grouped(result.stress->occurred), counted(result.stress->rounds, "round")));
  } else {
    for (const Abort& abort : result.aborts) details.push_back(abort_text(abort));
    if (result.blocked) details.emplace_back("a step waits");
  }

  if (details.empty()) return verdict_words(result);
  return fmt::format("{} ({})", verdict_words(result), fmt::join(details, "; "));
}

std::string rate_text(double per_second) {
  const bool is_whole_enough = per_second >= 10 && per_second < 1e15;
  if (!is_whole_enough) return fmt::format("{:.1f}", per_second);
  return grouped(static_cast<unsigned long long>(std::llround(per_second)));
}

std::string label_of(const Result& result, bool name_server) {
  const bool is_of_programs = result.strategy == as_written_strategy;
  if (is_of_programs && !name_server) return result.title();
  return fmt::format("{} under {}{}", result.title(), result.strategy,
                     name_server ? " on " + result.server_name() : "");
}

std::vector<std::string> conclusions_of(const Result& result) {
  std::vector<std::string> lines;
  if (!result.headline.empty()) lines.push_back(result.headline);
  if (const std::string reason = reason_of(result); !reason.empty()) lines.push_back(reason);

  if (!result.cycle.empty()) {
    lines.push_back(fmt::format("Not serializable: a cycle of class {}.", result.cycle_class));
  } else if (!result.serial_order.empty()) {
    lines.push_back(fmt::format("Serializable: the same as {}{}.", fmt::join(result.serial_order, ", then "),
                                result.serial_order.size() == 1 ? " alone" : ""));
  }
  lines.insert(lines.end(), result.explanation.begin(), result.explanation.end());

  if (result.needless_abort) {
    lines.emplace_back("The abort was needless: at repeatable read this order commits everything, serializably.");
  }
  if (!result.known_bug.empty()) lines.push_back("This is a " + result.known_bug + ".");
  lines.insert(lines.end(), result.notes.begin(), result.notes.end());
  return lines;
}

std::vector<std::string> search_findings_of(const Result& result) {
  std::vector<std::string> lines;
  const bool is_advice = safety_of(result).value_or(false) && !is_control(result);
  if (is_advice) {
    const std::string proviso = safety_proviso(result);
    lines.push_back(proviso.empty() ? "Safe in every order." : "Every order is covered: " + proviso + ".");
  }
  if (result.inside && result.inside->sampled) {
    lines.emplace_back("There are more orders that interrupt a step than were tried.");
  }

  for (const auto& [cause, runs] : result.race_aborts) {
    lines.push_back("Aborts that no serial order has: " + race_abort_text(result, cause) + ".");
  }

  if (const auto& counts = result.stress) {
    lines.push_back(rate_text(counts->commits_per_second) + " commits a second.");
    if (counts->undecided > 0) lines.push_back(counted(counts->undecided, "round") + " had no verdict.");
    if (is_unproven(result)) lines.emplace_back(stress_caveat);
  }
  return lines;
}

std::vector<std::string> difference_lines(const Expectation& expectation) {
  std::vector<std::string> lines;
  for (const auto& [what, expected, actual] : expectation.differences) {
    lines.insert(lines.end(), {what, "  expected: " + expected, "  actual:   " + actual});
  }
  return lines;
}

std::vector<Remark> remarks_on(const Report& report) {
  const std::vector<Result>& results = report.results;
  // A story is the start of a heading, with the lines under it.
  using Story = std::pair<std::string, std::vector<std::string>>;
  std::vector<Story> stories;
  std::map<Story, std::vector<const Result*>> results_with;
  for (const Result& result : results) {
    const auto tell = [&](const Story& story) {
      if (!results_with.contains(story)) stories.push_back(story);
      results_with[story].push_back(&result);
    };

    if (result.incomplete || result.verdict == Verdict::error)
      tell({result.incomplete ? "Incomplete" : "Could not be judged", {result.reason}});
    if (is_unexpected(result)) tell({"Not as expected", difference_lines(result.expected)});
    if (!result.known_bug.empty()) tell({"Server bug", {"A " + result.known_bug + "."}});
    if (!result.notes.empty()) tell({"Note", result.notes});
  }

  const bool name_servers = servers_of(results).size() > 1;
  std::vector<Remark> remarks;
  for (const Story& story : stories) {
    const auto& [topic, lines] = story;
    remarks.push_back({topic + ": " + name_all(results_with[story], name_servers), lines});
  }
  for (Remark& remark : scan_remarks(report.scan.value_or(ScanCoverage()))) remarks.push_back(std::move(remark));
  return remarks;
}

std::string tally_of(const Report& report) {
  std::string text = report.scan ? scan_tally(report.results, *report.scan) : verdict_tally(report.results);
  text += status_tally(report.results, Expectation::Status::matches, "As expected");
  text += status_tally(report.results, Expectation::Status::differs, "Not as expected");
  text += status_tally(report.results, Expectation::Status::known_bug, "Known server bugs");

  if (report.shard) {
    text += fmt::format(" This is only shard {}/{}; merge them all with isoprobe report.", report.shard->number,
                        report.shard->count);
  }
  return text;
}

std::string fuzz_sentence(const Result& result) {
  const FuzzCounts counts = result.fuzz.value_or(FuzzCounts());
  const std::string start = fmt::format("{} on {}, seed {}: ", result.strategy, result.server_name(), counts.seed);
  if (counts.failing_set) {
    return start + fmt::format("set {} is not serializable. {}, it is this scenario.", *counts.failing_set,
                               result.incomplete ? "As far as it was shrunk" : "Shrunk");
  }

  if (result.verdict == Verdict::not_applicable) return start + "not applicable: " + result.reason + ".";

  const char* outcome = result.verdict == Verdict::prevented ? "no violation in" : "stopped after";
  return start + fmt::format("{} {} and {}.", outcome, counted(counts.sets, "set"), counted(counts.orders, "order"));
}

}  // namespace isoprobe
