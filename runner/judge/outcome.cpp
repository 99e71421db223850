#include "runner/judge/outcome.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <optional>

#include "runner/judge/presentation.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_rows_in_line = 50;
constexpr std::size_t longest_comment = 68;
/// What a begin or commit gives that simply works. It has no line, which would only pad the file.
constexpr const char* plain_success = "ok";

/// Stands for the rows of a table that no step can change, and that is too large to be read.
constexpr const char* unread = "unread";

/// Rows beyond those shown still count.
std::string text_with_digest(const Relation& relation) {
  std::string text = relation_text(relation, most_rows_in_line);
  if (relation.rows.size() > most_rows_in_line) text += ", digest " + digest_of(rows_text(relation.rows));
  return text;
}

std::string step_text(const StepResult& step, const Relation& relation) {
  const bool left_out = step.status == "skipped" || step.status == "declined";
  std::string text = left_out ? step.status : text_with_digest(relation);

  if (!step.waited) return text;
  if (step.waited_for.empty()) return "waits, then " + text;
  return fmt::format("waits for {}, then {}", fmt::join(step.waited_for, " and "), text);
}

std::string step_comment(const StepResult& step) {
  const std::vector<std::string> lines = wrap(squeeze(step.sql), longest_comment);
  return lines.front() + (lines.size() > 1 ? " ..." : "");
}

const char* serializable_text(std::optional<bool> serializable) {
  if (!serializable) return "unknown";
  return *serializable ? "true" : "false";
}

std::string aborts_text(const std::vector<Abort>& aborts) {
  if (aborts.empty()) return "none";

  std::vector<std::string> texts;
  for (const Abort& abort : aborts)
    texts.push_back(abort.session + " " + abort.cause + (abort.retried ? " (retried)" : ""));
  return fmt::format("{}", fmt::join(texts, ", "));
}

/// ", then UPDATE 1" of "waits for T1, then UPDATE 1".
std::string_view after_wait(std::string_view value) {
  return value.substr(std::min(value.find(", then "), value.size()));
}

bool values_agree(std::string_view expected, std::string_view actual) {
  const bool both_wait = expected.starts_with("waits") && actual.starts_with("waits");
  const bool one_names_nobody = expected.starts_with("waits, then ") || actual.starts_with("waits, then ");
  if (both_wait && one_names_nobody) return after_wait(expected) == after_wait(actual);
  return expected == actual;
}

/// Whether the outcome has any line of the same kind as `key`. A file written by hand may leave out whole sections.
bool states_section_of(const Outcome& outcome, const std::string& key) {
  const std::string first_word = key.substr(0, key.find(' '));
  return std::any_of(outcome.lines.begin(), outcome.lines.end(),
                     [&](const Outcome::Line& line) { return line.key.starts_with(first_word); });
}

/// What it means if an outcome lacks this line.
const char* value_if_missing(const Outcome::Line& line) { return line.is_step() ? plain_success : "absent"; }

}  // namespace

const Outcome::Line* Outcome::find(std::string_view key) const {
  const auto found = std::find_if(lines.begin(), lines.end(), [&](const Line& line) { return line.key == key; });
  return found == lines.end() ? nullptr : &*found;
}

Outcome outcome_of(const Result& result, const Observation& observation) {
  Outcome outcome{{{"verdict", name_of(result.verdict)}}};
  if (result.verdict == Verdict::not_applicable) return outcome;

  outcome.lines.push_back({"serializable", serializable_text(result.serializable)});
  outcome.lines.push_back({"aborts", aborts_text(result.aborts)});

  for (const StepResult& step : result.steps) {
    if (step.retried) continue;
    const std::string text = step_text(step, observation.at(step.number - 1));
    if (text == plain_success) continue;
    outcome.lines.push_back({fmt::format("step {} {}", step.number, step.session), text, step_comment(step)});
  }

  for (const Relation& relation : observation) {
    if (relation.step) continue;

    const auto has_name = [&](const FinalTable& table) { return table.name == relation.head; };
    const auto table = std::find_if(result.final.begin(), result.final.end(), has_name);
    const bool is_read = table != result.final.end();
    outcome.lines.push_back(
        {"table " + relation.head, is_read ? text_with_digest(relation) : unread, "", !is_read || table->unchanged});
  }
  return outcome;
}

std::vector<Expectation::Difference> outcome_differences(const Outcome& expected, const Outcome& actual) {
  std::vector<Expectation::Difference> differences;
  for (const Outcome::Line& line : actual.lines) {
    const Outcome::Line* wanted = expected.find(line.key);
    const bool unexpected = wanted == nullptr && !line.unchanged && states_section_of(expected, line.key);
    const bool wrong = wanted != nullptr && line.value != unread && !values_agree(wanted->value, line.value);
    if (!unexpected && !wrong) continue;

    const std::string what = line.comment.empty() ? line.key : line.key + ": " + line.comment;
    differences.push_back({what, wanted == nullptr ? value_if_missing(line) : wanted->value, line.value});
  }

  for (const Outcome::Line& line : expected.lines) {
    const bool missing = actual.find(line.key) == nullptr && line.value != plain_success;
    if (missing) differences.push_back({line.key, line.value, value_if_missing(line)});
  }
  return differences;
}

}  // namespace isoprobe
