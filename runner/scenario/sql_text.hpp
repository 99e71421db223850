#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "runner/model/scenario.hpp"
#include "runner/text/source.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {

/// The names that ${…} may use.
struct Names {
  std::vector<std::string> variables;  ///< In lower case.
  std::vector<std::string> sessions;   ///< As first written.
  bool has_row_count = false;          ///< ${rows} is the step's row count, as in an `abort_if`.

  [[nodiscard]] bool has_variable(const std::string& name) const;
};

/// SQL as a YAML value holds it: checked for what YAML does to SQL, and with its variables found.
class SqlText {
 public:
  /// Throws InputError.
  SqlText(const Source& source, const Node& node, const Dialect& dialect, const Names& names,
          const std::set<std::string>& schema_words);

  /// Where each statement lies in the SQL.
  [[nodiscard]] std::vector<Span> statements() const { return dialect_.split(parsable_); }
  /// One of those statements, with a hole for each variable.
  [[nodiscard]] Template slice(Span span) const;
  /// The text with a parameter of the same length for each variable.
  [[nodiscard]] std::string parsable(Span span) const { return parsable_.substr(span.begin, span.end - span.begin); }
  /// The offset in the file of an offset in the SQL.
  [[nodiscard]] std::size_t locate(std::size_t index) const { return isoprobe::locate(source_, node_, index); }

 private:
  /// Makes a hole of each placeholder outside comments and quotes.
  void find_holes(const Names& names);
  /// Other placeholders in quotes are just text, but one that names a variable is a mistake.
  void refuse_quoted_variable(Span placeholder, const Names& names) const;
  /// The hole for a variable or for a fact such as ${SESSION.committed}. Refuses any other name.
  [[nodiscard]] Template::Hole resolve(Span placeholder, const Names& names) const;

  const Source& source_;
  const Node& node_;
  const Dialect& dialect_;
  std::string parsable_;
  std::vector<Template::Hole> holes_;
};

/// An `if`, `abort_if` or `occurs_if`: one SQL boolean, with or without `select` and a semicolon. Throws InputError.
[[nodiscard]] Template read_condition(const Source& source, const Node& node, const Dialect& dialect,
                                      const Names& names, const std::set<std::string>& schema_words);

}  // namespace isoprobe
