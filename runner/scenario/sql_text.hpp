#pragma once

#include <set>
#include <string>
#include <vector>

#include "runner/model/scenario.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {

/// The names that ${…} may use.
struct Names {
  std::vector<std::string> variables;
  std::vector<std::string> sessions;
};

/// Throws InputError where YAML has silently changed SQL. `schema_words` tell an operand after " #" from a comment.
void check_yaml_damage(const Source& source, const Node& node, const Dialect& dialect,
                       const std::set<std::string>& schema_words);

/// SQL as a YAML value holds it: checked for what YAML does to SQL, and with its variables found.
class SqlText {
 public:
  /// Throws InputError.
  SqlText(const Source& source, const Node& node, const Dialect& dialect, const Names& names,
          const std::set<std::string>& schema_words);

  [[nodiscard]] std::vector<Span> statements() const { return dialect_.split(parsable_); }
  [[nodiscard]] Template slice(Span span) const;
  /// The text with a parameter of the same length for each variable.
  [[nodiscard]] std::string parsable(Span span) const { return parsable_.substr(span.begin, span.end - span.begin); }
  /// The offset in the file of an offset in the SQL.
  [[nodiscard]] std::size_t locate(std::size_t index) const { return isoprobe::locate(source_, node_, index); }

 private:
  void find_holes(const Names& names);
  [[nodiscard]] Template::Hole resolve(Span span, const Names& names) const;

  const Source& source_;
  const Node& node_;
  const Dialect& dialect_;
  std::string parsable_;
  std::vector<Template::Hole> holes_;
};

/// An `if` or `occurs_if`: one SQL boolean, with or without `select` and a semicolon. Throws InputError.
[[nodiscard]] Template read_condition(const Source& source, const Node& node, const Dialect& dialect,
                                      const Names& names, const std::set<std::string>& schema_words);

}  // namespace isoprobe
