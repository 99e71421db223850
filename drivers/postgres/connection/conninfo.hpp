#pragma once

#include <map>
#include <string>

namespace isoprobe::postgres {

/// libpq's connection parameters. What is not set here comes from the environment and service file, as in psql.
class Conninfo {
 public:
  /// Takes a URI, key=value pairs, a database name or nothing. Throws InputError, which never quotes `text`.
  [[nodiscard]] static Conninfo parse(const std::string& text);

  /// A copy with one parameter set.
  [[nodiscard]] Conninfo with(const std::string& key, const std::string& value) const;
  /// The same, unless the user has set the key, here or in the environment `variable`.
  [[nodiscard]] Conninfo with_default(const std::string& key, const char* variable, const std::string& value) const;
  /// Empty unless it is set here.
  [[nodiscard]] std::string password() const { return values_.contains("password") ? values_.at("password") : ""; }
  /// Holds the password: for libpq only.
  [[nodiscard]] std::string text() const;

 private:
  std::map<std::string, std::string> values_;
};

}  // namespace isoprobe::postgres
