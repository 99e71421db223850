#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <string_view>

#include "drivers/reply.hpp"
#include "drivers/system/http_exchange.hpp"

namespace isoprobe {

/// The cookies, passwords and tokens of some traffic, so that they can be kept out of reports. A value is one by the
/// name of its header, field or column, or because it looks random.
class Secrets {
 public:
  void add_those_of(const HttpExchange& exchange);
  void add_if_secret_name(std::string_view name, std::string_view value);

  /// `text` with <secret> for each, also for what is left of one beside a "…". A short one could be any word, so it
  /// is masked only where it stands as a value.
  [[nodiscard]] std::string masked(const std::string& text) const;

 private:
  void add(std::string_view value);
  void add_field(std::string_view name, std::string_view value);
  /// Of "a=1&b=2", or of cookies, all of which are secret.
  void add_pairs(std::string_view text, char separator);
  void add_header(const std::string& name, const std::string& value);
  /// Of `password: "a"`, as in GraphQL.
  void add_named_strings(std::string_view code);
  void add_body(const std::string& body);
  /// Of the longest secret that begins there; zero if none does.
  [[nodiscard]] std::size_t length_at(std::string_view text, std::size_t at) const;

  std::set<std::string, std::less<>> values_;
};

}  // namespace isoprobe
