#include "runner/scenario/step_outline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <optional>
#include <set>

#include "drivers/limits.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// The keys that a session may be named like. An item that has nothing but keys is of the session in the first group
/// that it has one of: a file that is older than a key can only mean a session by it.
const std::vector<std::set<std::string>> keys_that_name_sessions{{"reply", "effect", "after", "later", "retry_on"},
                                                                 {"abort_if", "retry", "pause"}};

bool may_name_session(const std::string& word) {
  return std::any_of(keys_that_name_sessions.begin(), keys_that_name_sessions.end(),
                     [&](const std::set<std::string>& group) { return group.contains(word); });
}

/// YAML allows no key twice, so beside a session of the same name these keys end in an underscore.
std::string step_key_of(const Node& key) {
  std::string word = canonical_key(key.text);
  if (word.ends_with('_') && may_name_session(word.substr(0, word.size() - 1))) word.pop_back();
  return word;
}

bool is_step_key(const Node& key) { return std::count(step_keys().begin(), step_keys().end(), step_key_of(key)) > 0; }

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
    if (canonical_key(key->text) == "resume") {
      source.fail(key->offset, "'resume' is an item of its own, \"- resume: SESSION\", for a session that is paused");
    }

    const std::string hint = did_you_mean(key->text, step_keys());
    if (!hint.empty()) source.fail(key->offset, fmt::format("unknown step key '{}'{}", key->text, hint));
  }

  source.fail(second.offset, fmt::format("unknown step key '{}'; a step has one session and may have {}, "
                                         "and the next step begins with \"- \"",
                                         second.text, fmt::join(step_keys(), ", ")));
}

/// The position among the keys of `item` of the one that names its session.
std::size_t find_session_key(const Source& source, const Node& item) {
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < item.keys.size(); ++i) {
    if (is_step_key(item.keys[i])) continue;
    if (found) refuse_second_session(source, item.keys[*found], item.keys[i]);
    found = i;
  }
  if (found) return *found;

  for (const std::set<std::string>& group : keys_that_name_sessions) {
    for (std::size_t i = 0; i < item.keys.size(); ++i) {
      if (group.contains(canonical_key(item.keys[i].text))) return i;
    }
  }
  for (std::size_t i = 0; i < item.keys.size(); ++i) {
    if (may_name_session(step_key_of(item.keys[i]))) return i;
  }
  source.fail(item.offset, "this step has no \"SESSION: SQL\"; if it belongs to the step above, remove its \"- \"");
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

/// For each session that is paused, the value of its `pause` key.
using PausedSessions = std::map<std::size_t, const Node*>;

/// The outline of an item whose `resume` names a paused session. In any other item, that word is a session.
std::optional<StepOutline> outline_resume(const Node& item, const Names& names, const PausedSessions& paused) {
  for (std::size_t i = 0; i < item.keys.size(); ++i) {
    if (canonical_key(item.keys[i].text) != "resume") continue;

    for (const auto& [session, pause] : paused) {
      const bool names_it = lower(names.sessions[session]) == lower(trim(item.items[i].text));
      if (names_it) return StepOutline{&item, &item.keys[i], nullptr, session, {}};
    }
  }
  return std::nullopt;
}

StepOutline outline_step(const Source& source, const Node& item, Names& names) {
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

/// Refuses a key with no value, and any but `pause` beside a `resume`.
void check_other_keys(const Source& source, const StepOutline& outline) {
  const Node& item = *outline.map;
  for (std::size_t i = 0; i < item.keys.size(); ++i) {
    const Node& key = item.keys[i];
    if (&key == outline.session_key) continue;

    if (outline.sql == nullptr && step_key_of(key) != "pause") {
      source.fail(key.offset, fmt::format("a 'resume' may have a 'pause', but no '{}'", key.text));
    }
    if (item.items[i].kind == Node::Kind::null) source.fail(key.offset, fmt::format("'{}' has no value", key.text));

    const bool is_repeated = outline.field(step_key_of(key)) != &item.items[i];
    if (is_repeated) source.fail(key.offset, fmt::format("duplicate key '{}'", key.text));
  }
}

}  // namespace

const Node* StepOutline::field(std::string_view key) const {
  for (std::size_t i = 0; i < map->keys.size(); ++i) {
    if (&map->keys[i] != session_key && step_key_of(map->keys[i]) == key) return &map->items[i];
  }
  return nullptr;
}

std::vector<StepOutline> outline_steps(const Source& source, const Node& list, Names& names) {
  std::vector<StepOutline> outlines;
  PausedSessions paused;
  for (const Node& item : list.items) {
    if (item.kind != Node::Kind::map) {
      source.fail(item.offset, "a step is \"SESSION: SQL\", with a space after the colon");
    }

    const std::optional<StepOutline> resume = outline_resume(item, names, paused);
    const StepOutline& outline = outlines.emplace_back(resume ? *resume : outline_step(source, item, names));
    check_other_keys(source, outline);

    const bool was_paused = paused.erase(outline.session) > 0;
    if (was_paused && !resume) {
      source.fail(item.offset, fmt::format("{0} is paused here, so it can start no step; put \"- resume: {0}\" first",
                                           names.sessions[outline.session]));
    }
    if (const Node* pause = outline.field("pause")) paused[outline.session] = pause;
  }

  if (!paused.empty()) {
    const auto& [session, pause] = *paused.begin();
    source.fail(pause->offset, fmt::format("this step is never resumed; add \"- resume: {}\" where it goes on",
                                           names.sessions[session]));
  }
  return outlines;
}

bool needs_underscore(const std::string& key, const std::string& session) {
  const bool would_win = keys_that_name_sessions.front().contains(key) && may_name_session(session);
  return key == session || would_win;
}

const std::vector<std::string>& step_keys() {
  static const std::vector<std::string> keys{"into",  "if",     "dirty", "abort_if", "retry",   "pause",
                                             "reply", "effect", "after", "later",    "retry_on"};
  return keys;
}

}  // namespace isoprobe
