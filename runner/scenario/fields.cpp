#include "runner/scenario/fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>
#include <sstream>

#include "drivers/engines.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {

std::string canonical_key(std::string_view text) {
  std::string key = lower(squeeze(text));
  const auto is_separator = [](char c) { return c == '-' || c == ' '; };
  std::replace_if(key.begin(), key.end(), is_separator, '_');
  return key;
}

const Node* find_field(const Node& map, std::string_view key) {
  for (std::size_t i = 0; i < map.keys.size(); ++i) {
    if (canonical_key(map.keys[i].text) == key && map.items[i].kind != Node::Kind::null) return &map.items[i];
  }
  return nullptr;
}

void check_keys(const Source& source, const Node& map, const std::vector<std::string>& known, std::string_view what) {
  const std::string all = fmt::format("{}", fmt::join(known, ", "));
  if (map.kind != Node::Kind::map) source.fail(map.offset, fmt::format("{} is a map with the keys {}", what, all));

  std::set<std::string> seen;
  for (const Node& key : map.keys) {
    const std::string name = canonical_key(key.text);
    const bool is_new = seen.insert(name).second;
    if (!is_new) source.fail(key.offset, fmt::format("duplicate key '{}'", key.text));

    // Editors find a JSON file's schema under "$schema".
    const bool is_allowed = name == "$schema" || std::count(known.begin(), known.end(), name) > 0;
    if (is_allowed) continue;

    std::string hint = did_you_mean(name, known);
    if (hint.empty()) hint = "; the keys are " + all;
    source.fail(key.offset, fmt::format("unknown key '{}'{}", key.text, hint));
  }
}

std::string text_of(const Source& source, const Node& node, std::string_view what) {
  if (node.kind != Node::Kind::scalar) source.fail(node.offset, fmt::format("{} must be text", what));
  return std::string(trim(node.text));
}

bool flag_of(const Source& source, const Node& node, std::string_view what) {
  const std::string word = lower(trim(node.text));
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  source.fail(node.offset, fmt::format("{} must be true or false", what));
}

std::size_t retries_of(const Source& source, const Node& node) {
  constexpr std::size_t most_retries = 100;

  const std::string digits(trim(node.text));
  const char* end = digits.data() + digits.size();
  std::size_t retries = 0;
  const auto parsed = std::from_chars(digits.data(), end, retries);

  const bool is_number = parsed.ec == std::errc() && parsed.ptr == end;
  if (!is_number || retries > most_retries) {
    source.fail(node.offset, fmt::format("'retry' must be a whole number from 0 to {}", most_retries));
  }
  return retries;
}

std::vector<CausePattern> causes_of(const Source& source, const Node& node) {
  std::vector<CausePattern> causes;
  for (const std::string& name : names_of(source, node, "'retry_on'")) {
    const std::optional<CausePattern> cause = CausePattern::parse(name);
    if (!cause) {
      source.fail(node.offset, fmt::format("'retry_on' takes error codes such as 23505, classes such as 23, unique or "
                                           "any, and '{}' is none of those",
                                           name));
    }
    causes.push_back(*cause);
  }
  return causes;
}

VersionRange range_of(const Source& source, const Node& node, std::string_view what) {
  const auto range = VersionRange::parse(trim(node.text));
  if (!range) {
    source.fail(node.offset, fmt::format(R"({} must be a range of versions, such as ">=12" or ">=15 <15.3")", what));
  }
  return *range;
}

std::vector<const Node*> items_of(const Node& node) {
  if (node.kind != Node::Kind::list) return {&node};

  std::vector<const Node*> items;
  items.reserve(node.items.size());
  for (const Node& item : node.items) items.push_back(&item);
  return items;
}

std::vector<std::string> names_of(const Source& source, const Node& node, std::string_view what) {
  std::vector<std::string> names;
  for (const Node* item : items_of(node)) {
    // Without the added comma, getline would pass over an empty last name.
    std::istringstream text(text_of(source, *item, what) + ",");
    for (std::string name; std::getline(text, name, ',');) {
      names.emplace_back(trim(name));
      if (names.back().empty()) source.fail(item->offset, fmt::format("{} has an empty name", what));
    }
  }
  return names;
}

std::vector<std::string> engines_of(const Source& source, const Node& map) {
  const Node* node = find_field(map, "engines");
  if (node == nullptr) return {};

  std::vector<std::string> known;
  for (const EngineName& engine : engine_names) known.emplace_back(engine.name);

  std::vector<std::string> engines;
  for (const std::string& name : names_of(source, *node, "'engines'")) {
    engines.push_back(lower(name));
    if (!family_of(engines.back()).empty()) continue;
    source.fail(node->offset, fmt::format("unknown engine '{}'; the engines are {}", name, fmt::join(known, ", ")));
  }
  if (engines.empty()) source.fail(node->offset, "'engines' names none; leave it out to mean all");
  return engines;
}

}  // namespace isoprobe
