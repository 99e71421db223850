#include "runner/judge/expected.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "runner/judge/presentation.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr const char* current_format = "1";
constexpr std::size_t most_rows = 50;
constexpr std::size_t comment_column = 50;
constexpr std::size_t longest_comment = 68;
constexpr std::string_view then = ", then ";

/// Rows beyond those shown still count.
std::string with_digest(const Relation& relation) {
  const std::string text = relation_text(relation, most_rows);
  return relation.rows.size() <= most_rows ? text : text + ", digest " + digest_of(rows_text(relation.rows));
}

std::string step_text(const StepResult& step, const Relation& relation) {
  std::string text = step.status == "skipped" || step.status == "declined" ? step.status : with_digest(relation);
  if (!step.waited) return text;
  return (step.waited_for.empty() ? "waits" : fmt::format("waits for {}", fmt::join(step.waited_for, " and "))) +
         std::string(then) + text;
}

bool agrees(const std::string& expected, const std::string& actual) {
  const std::string nameless = "waits" + std::string(then);
  if (!(actual.starts_with(nameless) || expected.starts_with(nameless)) || !expected.starts_with("waits") ||
      !actual.starts_with("waits")) {
    return expected == actual;
  }
  return expected.substr(std::min(expected.find(then), expected.size())) ==
         actual.substr(std::min(actual.find(then), actual.size()));
}

const Outcome::Line* line_of(const Outcome& outcome, const std::string& key) {
  const auto found = std::find_if(outcome.lines.begin(), outcome.lines.end(),
                                  [&](const Outcome::Line& line) { return line.key == key; });
  return found == outcome.lines.end() ? nullptr : &*found;
}

Outcome read_outcome(const Source& source, const Node& entry) {
  Outcome outcome;
  for (const char* key : {"verdict", "serializable", "aborts"}) {
    if (const Node* value = find_field(entry, key)) outcome.lines.push_back({key, text_of(source, *value, key)});
  }
  for (const auto& [section, prefix] : {std::pair("steps", "step "), std::pair("final", "table ")}) {
    const Node* map = find_field(entry, section);
    if (map != nullptr && map->kind != Node::Kind::map)
      source.fail(map->offset, fmt::format("'{}' must be a map", section));
    for (std::size_t i = 0; map != nullptr && i < map->keys.size(); ++i) {
      outcome.lines.push_back({prefix + map->keys[i].text, text_of(source, map->items[i], "an outcome")});
    }
  }
  if (line_of(outcome, "verdict") == nullptr) source.fail(entry.offset, "an outcome needs a 'verdict'");
  return outcome;
}

std::string outcome_yaml(const Outcome& outcome) {
  std::string text;
  std::string section;
  for (const Outcome::Line& line : outcome.lines) {
    const std::size_t space = line.key.find(' ');
    const std::string wanted = space == std::string::npos ? "" : (line.key.starts_with("step") ? "steps" : "final");
    if (std::exchange(section, wanted) != wanted) text += fmt::format("    {}:\n", wanted);
    const std::string pair = fmt::format("{}{}: {}", section.empty() ? "    " : "      ",
                                         yaml_scalar(line.key.substr(space + 1)), yaml_scalar(line.value));
    text += line.comment.empty() ? pair + "\n" : fmt::format("{}  # {}\n", padded(pair, comment_column), line.comment);
  }
  return text;
}

}  // namespace

Outcome outcome_of(const Result& result, const Observation& observation) {
  Outcome outcome{{{"verdict", name_of(result.verdict)}}};
  if (result.verdict == Verdict::not_applicable) return outcome;
  outcome.lines.push_back(
      {"serializable", result.serializable ? (*result.serializable ? "true" : "false") : "unknown"});
  std::vector<std::string> aborts;
  for (const Abort& abort : result.aborts) aborts.push_back(abort.session + " " + abort.cause);
  outcome.lines.push_back({"aborts", aborts.empty() ? "none" : fmt::format("{}", fmt::join(aborts, ", "))});
  for (const StepResult& step : result.steps) {
    const std::vector<std::string> sql = wrap(squeeze(step.sql), longest_comment);
    const std::string text = step_text(step, observation.at(step.number - 1));
    // A begin or commit that simply works would only pad the file.
    if (text != "ok")
      outcome.lines.push_back(
          {fmt::format("step {} {}", step.number, step.session), text, sql[0] + (sql.size() > 1 ? " ..." : "")});
  }
  for (const Relation& relation : observation) {
    if (!relation.step) outcome.lines.push_back({"table " + relation.head, with_digest(relation)});
  }
  return outcome;
}

ExpectedFile::ExpectedFile(const Source& source) {
  const Node root = parse_yaml(source);
  check_keys(source, root, {"format", "outcomes"}, "an expected file");
  const Node* format = find_field(root, "format");
  if (format != nullptr && format->text != current_format) {
    source.fail(format->offset,
                fmt::format("this isoprobe reads format {}; the file is from a newer one", current_format));
  }
  const Node* outcomes = find_field(root, "outcomes");
  for (const Node* entry : outcomes == nullptr ? std::vector<const Node*>() : items_of(*outcomes)) {
    check_keys(source, *entry, {"strategies", "servers", "verdict", "serializable", "aborts", "steps", "final"},
               "an outcome");
    const Node* names = find_field(*entry, "strategies");
    if (names == nullptr) source.fail(entry->offset, "an outcome needs 'strategies'");
    std::vector<VersionRange> servers;
    if (const Node* ranges = find_field(*entry, "servers")) {
      for (const Node* range : items_of(*ranges)) servers.push_back(range_of(source, *range, "'servers'"));
    }
    for (const std::string& name : names_of(source, *names, "'strategies'")) {
      const Strategy* strategy = find_strategy(name);
      if (strategy == nullptr) source.fail(names->offset, unknown_strategy(name));
      entries_.push_back({strategy->name, servers, read_outcome(source, *entry)});
    }
  }
}

std::optional<std::size_t> ExpectedFile::find(const std::string& strategy, Version server) const {
  std::optional<std::size_t> general;
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    if (entries_[i].strategy != strategy) continue;
    const auto& ranges = entries_[i].servers;
    if (std::any_of(ranges.begin(), ranges.end(), [&](const VersionRange& range) { return range.contains(server); }))
      return i;
    if (ranges.empty() && !general) general = i;
  }
  return general;
}

Expectation ExpectedFile::check(const std::string& strategy, Version server, const Outcome& actual) const {
  const auto entry = find(strategy, server);
  if (!entry) return {};
  const Outcome& expected = entries_[*entry].outcome;
  Expectation expectation;
  // A file written by hand may leave out whole sections.
  const auto is_stated = [&](const std::string& key) {
    const std::string section = key.substr(0, key.find(' '));
    return std::any_of(expected.lines.begin(), expected.lines.end(),
                       [&](const Outcome::Line& line) { return line.key.starts_with(section); });
  };
  const auto absent = [](const std::string& key) { return key.starts_with("step") ? "ok" : "absent"; };
  for (const Outcome::Line& line : actual.lines) {
    const Outcome::Line* wanted = line_of(expected, line.key);
    if (wanted == nullptr ? is_stated(line.key) : !agrees(wanted->value, line.value)) {
      expectation.differences.push_back({line.key + (line.comment.empty() ? "" : ": " + line.comment),
                                         wanted == nullptr ? absent(line.key) : wanted->value, line.value});
    }
  }
  for (const Outcome::Line& line : expected.lines) {
    if (line_of(actual, line.key) == nullptr && line.value != "ok")
      expectation.differences.push_back({line.key, line.value, absent(line.key)});
  }
  expectation.status = expectation.differences.empty() ? Expectation::Status::matches : Expectation::Status::differs;
  return expectation;
}

void ExpectedFile::set(const std::string& strategy, Version server, const Outcome& outcome) {
  if (const auto entry = find(strategy, server)) {
    entries_[*entry].outcome = outcome;
  } else {
    entries_.push_back({strategy, {}, outcome});
  }
  // Comments are not read back, so lines that stay take theirs from this run.
  for (Entry& entry : entries_) {
    for (Outcome::Line& line : entry.outcome.lines) {
      if (const Outcome::Line* same = line_of(outcome, line.key)) line.comment = same->comment;
    }
  }
}

std::string ExpectedFile::yaml() const {
  std::vector<Entry> left = entries_;
  const auto rank = [](const Entry& entry) { return std::pair(!entry.servers.empty(), find_strategy(entry.strategy)); };
  std::stable_sort(left.begin(), left.end(), [&](const Entry& a, const Entry& b) { return rank(a) < rank(b); });
  std::string text = fmt::format("format: {}\noutcomes:\n", current_format);
  while (!left.empty()) {
    const Entry first = left.front();
    std::vector<std::string> strategies;
    std::erase_if(left, [&](const Entry& entry) {
      const bool same = entry.outcome == first.outcome && entry.servers == first.servers;
      if (same) strategies.push_back(entry.strategy);
      return same;
    });
    text += fmt::format("  - strategies: [{}]\n", fmt::join(strategies, ", "));
    std::vector<std::string> ranges;
    for (const VersionRange& range : first.servers) ranges.push_back("\"" + range.text + "\"");
    if (!ranges.empty()) text += fmt::format("    servers: [{}]\n", fmt::join(ranges, ", "));
    text += outcome_yaml(first.outcome);
  }
  return text;
}

}  // namespace isoprobe
