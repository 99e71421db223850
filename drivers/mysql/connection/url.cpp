#include "drivers/mysql/connection/url.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <sstream>
#include <string_view>

#include "drivers/fault.hpp"
#include "drivers/mysql/sql/tokens.hpp"

namespace isoprobe::mysql {
namespace {

constexpr std::string_view after_scheme = "://";

[[noreturn]] void refuse_url(const std::string& why) { throw InputError("--dsn: the mysql:// URL " + why); }

template <typename Number>
std::optional<Number> whole_number(std::string_view text, int base) {
  Number number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '%') {
      decoded += text[at];
      continue;
    }

    const auto byte = whole_number<std::uint8_t>(text.substr(at + 1, 2), 16);
    if (!byte || *byte == 0 || at + 2 >= text.size()) refuse_url("has a % that is no escape; write it as %25");
    decoded += static_cast<char>(*byte);
    at += 2;
  }
  return decoded;
}

/// Removes what follows the first `separator` from `text`, and returns it.
std::string_view cut_after(std::string_view& text, char separator, std::size_t from = 0) {
  const std::size_t at = text.find(separator, from);
  if (at == std::string_view::npos) return {};

  const std::string_view rest = text.substr(at + 1);
  text = text.substr(0, at);
  return rest;
}

void read_host(std::string_view text, Endpoint& endpoint) {
  const bool is_ipv6 = text.starts_with('[');
  const std::string_view port = cut_after(text, ':', is_ipv6 ? text.find(']') : 0);
  if (is_ipv6 && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  if (!text.empty()) endpoint.host = percent_decoded(text);
  if (endpoint.host.starts_with('/')) endpoint.socket = endpoint.host;
  if (port.empty()) return;

  const auto number = whole_number<std::uint16_t>(port, 10);
  if (!number) refuse_url("has a port that is no number; in a password, write / as %2F and ? as %3F");
  endpoint.port = *number;
}

/// In lower case, and without the - and _ that clients spell differently.
std::string plain_word(std::string_view text) {
  std::string word = lower_case(text);
  std::erase_if(word, [](char c) { return c == '-' || c == '_'; });
  return word;
}

Endpoint::Tls tls_mode(const std::string& value) {
  using Tls = Endpoint::Tls;
  static const std::map<std::string, Tls> modes{{"disabled", Tls::off},       {"disable", Tls::off},
                                                {"false", Tls::off},          {"preferred", Tls::if_offered},
                                                {"prefer", Tls::if_offered},  {"required", Tls::required},
                                                {"require", Tls::required},   {"true", Tls::required},
                                                {"verifyca", Tls::verified},  {"verifyidentity", Tls::verified},
                                                {"verifyfull", Tls::verified}};

  const auto mode = modes.find(plain_word(value));
  if (mode == modes.end()) refuse_url("has an ssl-mode other than disabled, preferred, required or verify-identity");
  return mode->second;
}

bool switch_value(const std::string& value) {
  const std::string word = lower_case(value);
  if (word == "on" || word == "true" || word == "1") return true;
  if (word == "off" || word == "false" || word == "0") return false;
  refuse_url("must set innodb_snapshot_isolation to on or off");
}

/// Parameters that only a framework knows are dropped, unless that could weaken the connection.
void read_parameter(const std::string& key, const std::string& value, Endpoint& endpoint) {
  const std::map<std::string, std::string*> texts{{"user", &endpoint.user},
                                                  {"password", &endpoint.password},
                                                  {"socket", &endpoint.socket},
                                                  {"unixsocket", &endpoint.socket},
                                                  {"socketpath", &endpoint.socket},
                                                  {"sslca", &endpoint.tls_authority},
                                                  {"sslcert", &endpoint.tls_certificate},
                                                  {"sslkey", &endpoint.tls_key}};

  if (texts.contains(key)) {
    *texts.at(key) = value;
  } else if (key == "sslmode" || key == "ssl" || key == "usessl") {
    endpoint.tls = tls_mode(value);
  } else if (key == "innodbsnapshotisolation") {
    endpoint.snapshot_isolation = switch_value(value);
  } else if (key.find("ssl") != std::string::npos || key.find("tls") != std::string::npos) {
    refuse_url("has a TLS parameter other than ssl-mode, ssl-ca, ssl-cert and ssl-key");
  }
}

}  // namespace

bool is_mysql_url(const std::string& text) {
  const std::size_t end = text.find(after_scheme);
  if (end == std::string::npos) return false;

  std::string scheme = lower_case(text.substr(0, std::min(end, text.find('+'))));
  if (scheme.starts_with("jdbc:")) scheme.erase(0, scheme.find(':') + 1);
  return scheme == "mysql" || scheme == "mysql2" || scheme == "mariadb";
}

Endpoint parse_url(const std::string& url) {
  std::string_view rest = std::string_view(url).substr(url.find(after_scheme) + after_scheme.size());
  const std::string_view query = cut_after(rest, '?');
  const std::string_view database = cut_after(rest, '/');
  // Otherwise part of a password would be taken for the host, and be shown.
  const bool may_cut_password = database.find('@') != std::string_view::npos ||
                                query.substr(0, query.find('=')).find('@') != std::string_view::npos;
  if (may_cut_password) refuse_url("has an @ after its host; in a password, write / as %2F and ? as %3F");

  Endpoint endpoint;
  if (const char* password = std::getenv("MYSQL_PWD")) endpoint.password = password;
  if (const std::size_t at = rest.rfind('@'); at != std::string_view::npos) {
    std::string_view user = rest.substr(0, at);
    const std::string_view password = cut_after(user, ':');
    endpoint.user = percent_decoded(user);
    if (!password.empty()) endpoint.password = percent_decoded(password);
    rest.remove_prefix(at + 1);
  }
  read_host(rest, endpoint);

  std::istringstream parameters{std::string(query)};
  for (std::string parameter; std::getline(parameters, parameter, '&');) {
    std::string_view key = parameter;
    const std::string_view value = cut_after(key, '=');
    read_parameter(plain_word(key), percent_decoded(value), endpoint);
  }

  if (!endpoint.tls_authority.empty() && endpoint.tls != Endpoint::Tls::off) endpoint.tls = Endpoint::Tls::verified;
  return endpoint;
}

}  // namespace isoprobe::mysql
