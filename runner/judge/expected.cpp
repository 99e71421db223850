#include "runner/judge/expected.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>
#include <tuple>
#include <utility>

#include "runner/scenario/fields.hpp"
#include "runner/strategy/strategy.hpp"
#include "runner/text/unicode.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {
namespace {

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
