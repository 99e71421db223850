#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/dialect.hpp"
#include "runner/model/scenario.hpp"
#include "runner/text/source.hpp"
#include "runner/text/yaml.hpp"

/// A placeholder is a ${…} in SQL, whether or not it names a variable.

namespace isoprobe {

/// Each placeholder with its braces, those in comments and quotes too.
[[nodiscard]] std::vector<Span> find_placeholders(const std::string& sql);

/// What stands between a placeholder's braces.
[[nodiscard]] std::string_view placeholder_text(std::string_view sql, Span placeholder);

/// `sql` with a parameter for each placeholder, so that it parses. Padding keeps every offset the same.
[[nodiscard]] std::string with_parameters(std::string sql);

/// `sql` with NULL for each variable, for looking at a statement before any value is known.
[[nodiscard]] std::string with_null_variables(const Template& sql, const Dialect& dialect);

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
  /// One of those statements, with a placeholder for each variable.
  [[nodiscard]] Template slice(Span span) const;
  /// The text with a parameter of the same length for each variable.
  [[nodiscard]] std::string parsable(Span span) const { return parsable_.substr(span.begin, span.end - span.begin); }
  /// The offset in the file of an offset in the SQL.
  [[nodiscard]] std::size_t locate(std::size_t index) const { return isoprobe::locate(source_, node_, index); }

 private:
  /// Makes a placeholder of each placeholder outside comments and quotes.
  void find_holes(const Names& names);
  /// Other placeholders in quotes are just text, but one that names a variable is a mistake.
  void refuse_quoted_variable(Span placeholder, const Names& names) const;
  /// The placeholder for a variable or for a fact such as ${SESSION.committed}. Refuses any other name.
  [[nodiscard]] Template::Placeholder resolve(Span placeholder, const Names& names) const;

  const Source& source_;
  const Node& node_;
  const Dialect& dialect_;
  std::string parsable_;
  std::vector<Template::Placeholder> holes_;
};

/// An `if`, `abort_if` or `occurs_if`: one SQL boolean, with or without `select` and a semicolon. Throws InputError.
[[nodiscard]] Template read_condition(const Source& source, const Node& node, const Dialect& dialect,
                                      const Names& names, const std::set<std::string>& schema_words);

}  // namespace isoprobe
