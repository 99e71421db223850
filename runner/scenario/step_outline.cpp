#include "runner/scenario/step_outline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <optional>

#include "drivers/limits.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

bool is_step_key(const Node& key) {
  return std::count(step_keys().begin(), step_keys().end(), canonical_key(key.text)) > 0;
}

bool is_variable_name(const std::string& name) {
  return std::all_of(name.begin(), name.end(), [](char c) {
    const auto byte = static_cast<unsigned char>(c);
    const bool beyond_ascii = byte >= 0x80;
    return std::isalnum(byte) != 0 || c == '_' || beyond_ascii;
  });
}

/// Any unknown key reads as a session, so either of the two may be a misspelt step key.
[[noreturn]] void refuse_second_session(const Source& source, const Node& first, const Node& second) {
  for (const Node* key : {&second, &first}) {
    const std::string hint = did_you_mean(key->text, step_keys());
    if (!hint.empty()) source.fail(key->offset, fmt::format("unknown step key '{}'{}", key->text, hint));
  }

  source.fail(second.offset, fmt::format("unknown step key '{}'; a step has one session and may have into, if and "
                                         "dirty, and the next step begins with \"- \"",
                                         second.text));
}

/// The position among the keys of `item` of the one that names its session.
std::size_t find_session_key(const Source& source, const Node& item) {
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < item.keys.size(); ++i) {
    const Node& key = item.keys[i];
    if (is_step_key(key)) {
      if (item.items[i].kind == Node::Kind::null) source.fail(key.offset, fmt::format("'{}' has no value", key.text));
      continue;
    }

    if (found) refuse_second_session(source, item.keys[*found], key);
    found = i;
  }

  if (!found) {
    source.fail(item.offset, "this step has no \"SESSION: SQL\"; if it belongs to the step above, remove its \"- \"");
  }
  return *found;
}

/// The number of the session that `key` names, which is added if it is new. Case does not matter.
std::size_t define_session(const Source& source, const Node& key, Names& names) {
  const std::string name(trim(key.text));
  if (name.empty()) source.fail(key.offset, "a session needs a name");

  for (std::size_t session = 0; session < names.sessions.size(); ++session) {
    if (lower(names.sessions[session]) == lower(name)) return session;
  }

  if (names.sessions.size() == limits::sessions) {
    source.fail(key.offset, fmt::format("more than the limit of {} sessions", limits::sessions));
  }
  names.sessions.push_back(name);
  return names.sessions.size() - 1;
}

/// The variables of an `into`. Those that are new are added to `names`.
std::vector<std::string> define_variables(const Source& source, const Node& into, Names& names) {
  std::vector<std::string> variables = names_of(source, into, "'into'");
  for (std::string& name : variables) {
    if (!is_variable_name(name)) source.fail(into.offset, "a variable's name has only letters, digits and _");

    name = lower(name);
    if (!names.has_variable(name)) names.variables.push_back(name);
    if (names.variables.size() > limits::steps) {
      source.fail(into.offset, fmt::format("more than the limit of {} variables", limits::steps));
    }
  }
  return variables;
}

}  // namespace

StepOutline outline_step(const Source& source, const Node& item, Names& names) {
  if (item.kind != Node::Kind::map)
    source.fail(item.offset, "a step is \"SESSION: SQL\", with a space after the colon");

  const std::size_t position = find_session_key(source, item);
  StepOutline outline;
  outline.map = &item;
  outline.session_key = &item.keys[position];
  outline.sql = &item.items[position];
  if (outline.sql->kind != Node::Kind::scalar) source.fail(outline.sql->offset, "expected this step's SQL as text");

  outline.session = define_session(source, *outline.session_key, names);
  if (const Node* into = find_field(item, "into")) outline.into = define_variables(source, *into, names);
  return outline;
}

const std::vector<std::string>& step_keys() {
  static const std::vector<std::string> keys{"into", "if", "dirty"};
  return keys;
}

}  // namespace isoprobe
