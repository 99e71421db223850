#include "runner/cli/settings_file.hpp"

#include <algorithm>
#include <filesystem>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {
namespace {

/// One value, or a list of them.
std::vector<Node> values_of(const Source& source, const Node& key, const Node& node) {
  std::vector<Node> values = node.kind == Node::Kind::list ? node.items : std::vector{node};
  for (const Node& value : values) {
    if (value.kind != Node::Kind::scalar)
      source.fail(key.offset, "'" + key.text + "' takes a value or a list of values");
  }
  return values;
}

bool is_switched_on(const Source& source, const Node& key, const Node& node) {
  const std::string word = lower(node.text);
  if (word != "true" && word != "false") source.fail(key.offset, "'" + key.text + "' takes true or false");
  return word == "true";
}

}  // namespace

Settings read_settings(const std::string& command, const std::map<std::string, FlagUse>& flags,
                       const std::function<void(const std::vector<std::string>& words)>& check) {
  std::error_code ignored;
  if (!std::filesystem::exists(settings_file, ignored)) return {};

  const Source source = Source::read(settings_file, limits::file_bytes);
  const Node root = parse_yaml(source);
  if (root.kind == Node::Kind::null) return {};
  if (root.kind != Node::Kind::map)
    source.fail(root.offset, "expected flags with their values, such as 'serve: node server.js'");

  Settings settings;
  for (std::size_t i = 0; i < root.keys.size(); ++i) {
    const Node& key = root.keys[i];
    std::string name = key.text;
    std::replace(name.begin(), name.end(), '_', '-');

    if (name == "traffic" || name == "commands") {
      for (const Node& value : values_of(source, key, root.items[i])) {
        if ((name == "traffic") == (command == "scan")) settings.operands.push_back(value.text);
      }
      continue;
    }

    const auto flag = flags.find(name);
    if (flag == flags.end()) {
      std::vector<std::string> known{"traffic", "commands"};
      for (const auto& [each, use] : flags) known.push_back(each);
      source.fail(key.offset, "unknown key '" + key.text + "'" + did_you_mean(name, known));
    }
    if (!flag->second.is_wanted) continue;
    if (!flag->second.takes_value) {
      if (is_switched_on(source, key, root.items[i])) settings.flags.push_back("--" + name);
      continue;
    }

    for (const Node& value : values_of(source, key, root.items[i])) {
      try {
        check({"--" + name, value.text});
      } catch (const InputError& error) {
        // A diagnostic quotes its line, and this one may hold a password.
        if (name == "dsn") throw InputError(source.origin(value.offset) + ": " + error.what());
        source.fail(value.offset, error.what());
      }
      settings.flags.insert(settings.flags.end(), {"--" + name, value.text});
    }
  }
  return settings;
}

}  // namespace isoprobe
