#include "runner/judge/expected.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string_view>
#include <tuple>
#include <utility>

#include "runner/judge/presentation.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/strategy/strategy.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"
#include "runner/text/yaml.hpp"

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

constexpr const char* current_format = "1";
constexpr std::size_t comment_column = 50;

void check_format(const Source& source, const Node& root) {
  const Node* format = find_field(root, "format");
  if (format == nullptr || format->text == current_format) return;
  source.fail(format->offset,
              fmt::format("this isoprobe reads format {}; the file is from a newer one", current_format));
}

std::vector<VersionRange> read_servers(const Source& source, const Node& entry) {
  std::vector<VersionRange> servers;
  if (const Node* ranges = find_field(entry, "servers")) {
    for (const Node* range : items_of(*ranges)) servers.push_back(range_of(source, *range, "'servers'"));
  }
  return servers;
}

/// Adds a line for each key of the map under `section`, with `prefix` before that key.
void read_section(const Source& source, const Node& entry, const char* section, const char* prefix, Outcome& outcome) {
  const Node* map = find_field(entry, section);
  if (map == nullptr) return;
  if (map->kind != Node::Kind::map) source.fail(map->offset, fmt::format("'{}' must be a map", section));

  for (std::size_t i = 0; i < map->keys.size(); ++i) {
    outcome.lines.push_back({prefix + map->keys[i].text, text_of(source, map->items[i], "an outcome")});
  }
}

Outcome read_outcome(const Source& source, const Node& entry) {
  Outcome outcome;
  for (const char* key : {"verdict", "serializable", "aborts"}) {
    if (const Node* value = find_field(entry, key)) outcome.lines.push_back({key, text_of(source, *value, key)});
  }
  read_section(source, entry, "steps", "step ", outcome);
  read_section(source, entry, "final", "table ", outcome);

  if (outcome.find("verdict") == nullptr) source.fail(entry.offset, "an outcome needs a 'verdict'");
  return outcome;
}

/// Where a line stands in an entry of the file.
struct LinePlace {
  std::string_view section;  ///< Empty for a key of the entry itself.
  std::string key;
};

LinePlace place_of(const Outcome::Line& line) {
  const std::size_t space = line.key.find(' ');
  if (space == std::string::npos) return {"", line.key};
  return {line.is_step() ? "steps" : "final", line.key.substr(space + 1)};
}

std::string outcome_yaml(const Outcome& outcome) {
  std::string text;
  std::string_view section;
  for (const Outcome::Line& line : outcome.lines) {
    const LinePlace place = place_of(line);
    if (place.section != section) text += fmt::format("    {}:\n", place.section);
    section = place.section;

    const char* indent = section.empty() ? "    " : "      ";
    const std::string pair = fmt::format("{}{}: {}", indent, yaml_scalar(place.key), yaml_scalar(line.value));
    text += line.comment.empty() ? pair + "\n" : fmt::format("{}  # {}\n", padded(pair, comment_column), line.comment);
  }
  return text;
}

std::string servers_yaml(const std::vector<VersionRange>& servers) {
  if (servers.empty()) return "";

  std::vector<std::string> ranges;
  for (const VersionRange& range : servers) ranges.push_back("\"" + range.text + "\"");
  return fmt::format("    servers: [{}]\n", fmt::join(ranges, ", "));
}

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

ExpectedFile::ExpectedFile(const Source& source) {
  const Node root = parse_yaml(source);
  check_keys(source, root, {"format", "outcomes"}, "an expected file");
  check_format(source, root);

  const Node* outcomes = find_field(root, "outcomes");
  if (outcomes == nullptr) return;

  for (const Node* entry : items_of(*outcomes)) {
    check_keys(source, *entry,
               {"strategies", "engines", "servers", "verdict", "serializable", "aborts", "steps", "final"},
               "an outcome");
    const Node* names = find_field(*entry, "strategies");
    if (names == nullptr) source.fail(entry->offset, "an outcome needs 'strategies'");

    const std::vector<VersionRange> servers = read_servers(source, *entry);
    std::vector<std::string> engines = engines_of(source, *entry);
    if (engines.empty()) engines = {default_engine};

    for (const std::string& name : names_of(source, *names, "'strategies'")) {
      const Strategy* strategy = find_strategy(name);
      if (strategy == nullptr) source.fail(names->offset, unknown_strategy(name));
      for (const std::string& engine : engines)
        entries_.push_back({strategy->name, engine, servers, read_outcome(source, *entry)});
    }
  }
}

std::optional<std::size_t> ExpectedFile::find(const std::string& strategy, const ServerIdentity& server) const {
  for (const std::string& engine : server.engines) {
    if (const auto entry = find(strategy, engine, server.version)) return entry;
  }
  return std::nullopt;
}

std::optional<std::size_t> ExpectedFile::find(const std::string& strategy, const std::string& engine,
                                              Version version) const {
  const auto has_server = [&](const VersionRange& range) { return range.contains(version); };

  std::optional<std::size_t> for_all_servers;
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const Entry& entry = entries_[i];
    if (entry.strategy != strategy || entry.engine != engine) continue;
    if (std::any_of(entry.servers.begin(), entry.servers.end(), has_server)) return i;
    if (entry.servers.empty() && !for_all_servers) for_all_servers = i;
  }
  return for_all_servers;
}

Expectation ExpectedFile::check(const std::string& strategy, const ServerIdentity& server,
                                const Outcome& actual) const {
  const auto entry = find(strategy, server);
  if (!entry) return {};

  Expectation expectation;
  expectation.differences = outcome_differences(entries_[*entry].outcome, actual);
  expectation.status = expectation.differences.empty() ? Expectation::Status::matches : Expectation::Status::differs;
  return expectation;
}

void ExpectedFile::set(const std::string& strategy, const ServerIdentity& server, const Outcome& actual) {
  Outcome outcome = actual;
  std::erase_if(outcome.lines, [](const Outcome::Line& line) { return line.unchanged; });

  const std::string& engine = server.engines.front();
  if (const auto entry = find(strategy, engine, server.version)) {
    entries_[*entry].outcome = outcome;
  } else if (check(strategy, server, actual).status != Expectation::Status::matches) {
    entries_.push_back({strategy, engine, {}, outcome});
  }

  // Comments are not read back, so lines that stay take theirs from this run.
  for (Entry& entry : entries_) {
    for (Outcome::Line& line : entry.outcome.lines) {
      if (const Outcome::Line* same = outcome.find(line.key)) line.comment = same->comment;
    }
  }
}

std::string ExpectedFile::yaml() const {
  // Engine by engine, entries for all versions come first. Strategies are in the order of their list, into which
  // `find_strategy` points.
  const auto rank = [](const Entry& entry) {
    const auto is_its_engine = [&](const EngineName& engine) { return engine.name == entry.engine; };
    return std::tuple(std::find_if(engine_names.begin(), engine_names.end(), is_its_engine), !entry.servers.empty(),
                      find_strategy(entry.strategy));
  };
  std::vector<Entry> left = entries_;
  std::stable_sort(left.begin(), left.end(), [&](const Entry& a, const Entry& b) { return rank(a) < rank(b); });

  std::string text = fmt::format("format: {}\noutcomes:\n", current_format);
  while (!left.empty()) {
    const Entry first = left.front();
    const auto like_first = [&](const Entry& entry) {
      return entry.outcome == first.outcome && entry.engine == first.engine && entry.servers == first.servers;
    };

    std::vector<std::string> strategies;
    for (const Entry& entry : left) {
      if (like_first(entry)) strategies.push_back(entry.strategy);
    }
    std::erase_if(left, like_first);

    text += fmt::format("  - strategies: [{}]\n", fmt::join(strategies, ", "));
    if (first.engine != default_engine) text += fmt::format("    engines: [{}]\n", first.engine);
    text += servers_yaml(first.servers);
    text += outcome_yaml(first.outcome);
  }
  return text;
}

}  // namespace isoprobe
