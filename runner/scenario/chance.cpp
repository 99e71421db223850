#include "runner/scenario/chance.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <sstream>
#include <string>

#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

bool draws_by_chance(const std::string& sql, const Dialect& dialect) {
  return dialect.traits(dialect.analyse(sql).functions).needs_random_seed();
}

/// "f" from `app."f"(a`.
std::string unqualified(std::string name) {
  name.resize(std::min(name.size(), name.find('(')));
  std::erase(name, '"');
  return name.substr(name.rfind('.') + 1);
}

/// If `sql` creates code that can run after the setup: the name by which SQL must ask for it, or empty if it can run
/// without being named.
std::optional<std::string> created_code(const std::string& sql) {
  static const std::set<std::string> modifiers{"or",        "replace",      "temp",       "temporary",
                                               "recursive", "materialized", "constraint", "event"};
  static const std::set<std::string> named{"function", "procedure", "view"};
  static const std::set<std::string> unnamed{"trigger", "rule", "policy", "operator", "aggregate", "cast"};

  const std::string text = lower(sql);
  if (text.starts_with("insert")) return std::nullopt;

  std::istringstream words(text);
  bool creates = false;
  for (std::string word; words >> word;) {
    if (creates && unnamed.contains(word)) return "";
    if (creates && named.contains(word)) {
      // A block that creates one may create more.
      const bool stands_alone = text.starts_with("create");
      return stands_alone && words >> word ? unqualified(word) : "";
    }
    creates = word.ends_with("create") || (creates && modifiers.contains(word));
  }
  return std::nullopt;
}

/// Whether the code of this name is used by the setup's plain statements and by nothing else.
bool serves_only_setup(const std::string& name, const ScriptStatement& definition, const Fixture& fixture,
                       const Dialect& dialect) {
  const auto names_it = [&](const std::string& sql) {
    return lower(sql).find(name) != std::string::npos && dialect.words(lower(sql)).contains(name);
  };
  if (name.empty() || std::any_of(fixture.statements.begin(), fixture.statements.end(), names_it)) return false;

  bool is_used = false;
  for (const ScriptStatement& statement : fixture.setup) {
    if (&statement == &definition || !names_it(statement.sql)) continue;
    if (created_code(statement.sql)) return false;
    is_used = true;
  }
  return is_used;
}

}  // namespace

bool chooses_at_random(const Fixture& fixture, const Dialect& dialect) {
  // A condition is no statement, but its calls are found all the same.
  const auto chooses = [&](const std::string& sql) { return draws_by_chance(sql, dialect); };
  if (std::any_of(fixture.statements.begin(), fixture.statements.end(), chooses)) return true;

  return std::any_of(fixture.setup.begin(), fixture.setup.end(), [&](const ScriptStatement& statement) {
    const std::optional<std::string> name = created_code(statement.sql);
    return name && chooses(statement.sql) && !serves_only_setup(*name, statement, fixture, dialect);
  });
}

}  // namespace isoprobe
