#include "runner/scan/secrets.hpp"

#include <algorithm>
#include <boost/beast/core/detail/base64.hpp>
#include <cctype>
#include <nlohmann/json.hpp>
#include <vector>

#include "drivers/source_line.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::string_view secret_mask = "<secret>";
constexpr std::string_view ellipsis = "…";
constexpr std::size_t shortest_secret = 3;
constexpr std::size_t shortest_unmistakable = 8;
constexpr std::size_t shortest_token = 16;
constexpr std::size_t shortest_random_word = 20;
constexpr int deepest_json = 32;

std::vector<std::string_view> pieces_of(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> pieces;
  for (std::size_t at = 0; at < text.size(); at += pieces.back().size() + 1)
    pieces.push_back(text.substr(at, text.find_first_of(separators, at) - at));
  return pieces;
}

bool is_secret_name(std::string_view raw) {
  const std::string name = lower(raw);
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  const auto is_secret_word = [](std::string_view word) {
    static const std::set<std::string_view> words{"pass", "pwd", "pin", "otp", "jwt", "sid", "auth", "salt", "key"};
    return words.contains(word);
  };
  const std::vector<std::string_view> words = pieces_of(name, "-_.[]: ");
  const auto parts = {"passw", "passphrase", "token",      "secret",    "csrf",
                      "xsrf",  "session",    "credential", "signature", "apikey"};
  return std::any_of(parts.begin(), parts.end(), has) || std::any_of(words.begin(), words.end(), is_secret_word);
}

bool is_alphanumeric(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0; }

bool looks_random(std::string_view value) {
  const auto has = [&](char first, char last) {
    return std::any_of(value.begin(), value.end(), [&](char c) { return c >= first && c <= last; });
  };
  const auto is_of_token = [](char c) {
    return is_alphanumeric(c) || std::string_view("-_+=.").find(c) != std::string_view::npos;
  };
  const int classes = int{has('0', '9')} + int{has('a', 'z')} + int{has('A', 'Z')};
  return value.size() >= shortest_token && classes >= 2 && std::all_of(value.begin(), value.end(), is_of_token);
}

/// The length of the word that `text` begins with, if no person would have written that. A replay makes tokens of its
/// own, which the traffic has not shown.
std::size_t length_of_random_word(std::string_view text) {
  const std::string_view word(text.begin(), std::find_if_not(text.begin(), text.end(), is_alphanumeric));
  const auto count = [&](int (*is_one)(int)) {
    return static_cast<std::size_t>(
        std::count_if(word.begin(), word.end(), [&](unsigned char c) { return is_one(c) != 0; }));
  };
  const bool is_jumbled =
      count(std::isdigit) > 2 || 4 * std::min(count(std::isupper), count(std::islower)) > word.size();
  return word.size() >= shortest_random_word && is_jumbled && count(std::isalpha) > 0 ? word.size() : 0;
}

std::string from_base64(std::string_view text) {
  namespace base64 = boost::beast::detail::base64;
  std::string bytes(text.size(), '\0');
  bytes.resize(base64::decode(bytes.data(), text.data(), text.size()).first);
  return bytes;
}

}  // namespace

void Secrets::add(std::string_view value) {
  const std::string decoded = percent_decoded(value);
  std::string from_form(value);
  std::replace(from_form.begin(), from_form.end(), '+', ' ');
  std::string in_sql;
  for (const char c : decoded) in_sql.append(c == '\'' ? 2 : 1, c);

  for (const std::string& spelling : {std::string(value), decoded, percent_decoded(from_form), in_sql}) {
    if (spelling.size() >= shortest_secret) values_.insert(spelling);
  }
  // Of a signed value, the database holds only a part.
  for (const std::string_view part : pieces_of(decoded, ".:|\"")) {
    if (part.size() >= shortest_unmistakable) values_.emplace(part);
  }
}

void Secrets::add_if_secret_name(std::string_view name, std::string_view value) {
  if (is_secret_name(name) && value.size() >= shortest_unmistakable) values_.emplace(value);
}

void Secrets::add_field(std::string_view name, std::string_view value) {
  if (is_secret_name(name) || looks_random(value)) add(value);
}

void Secrets::add_pairs(std::string_view text, char separator) {
  for (const std::string_view pair : pieces_of(text, {&separator, 1})) {
    const std::size_t sign = pair.find('=');
    if (sign == std::string_view::npos) continue;
    add_field(separator == ';' ? "secret" : percent_decoded(pair.substr(0, sign)), trim(pair.substr(sign + 1)));
  }
}

void Secrets::add_header(const std::string& name, const std::string& value) {
  if (name == "cookie") return add_pairs(value, ';');
  if (name == "set-cookie") return add_pairs(value.substr(0, value.find(';')), ';');
  if (!name.ends_with("authorization")) return is_secret_name(name) ? add(value) : void();

  const std::string credentials = value.substr(value.find(' ') + 1);
  add(credentials);
  if (!lower(value).starts_with("basic ")) return;
  const std::string user_and_password = from_base64(credentials);
  add(user_and_password.substr(user_and_password.find(':') + 1));
  add_field("", user_and_password.substr(0, user_and_password.find(':')));
}

void Secrets::add_named_strings(std::string_view code) {
  const std::vector<std::string_view> pieces = pieces_of(code, "\"");
  for (std::size_t i = 1; i < pieces.size(); i += 2) {
    const std::string_view before = trim(pieces[i - 1]);
    if (before.ends_with(':')) add_field(before.substr(before.find_last_of("({, \n") + 1), pieces[i]);
  }
}

void Secrets::add_body(const std::string& body) {
  using Json = nlohmann::json;
  std::vector<std::string> keys;  // By depth.
  const auto visit = [&](int depth, Json::parse_event_t event, const Json& value) {
    if (event != Json::parse_event_t::key && event != Json::parse_event_t::value) return depth < deepest_json;

    keys.resize(static_cast<std::size_t>(depth) + 1);
    if (event == Json::parse_event_t::key) keys.back() = value.get<std::string>();
    if (event == Json::parse_event_t::key || value.is_boolean() || value.is_null()) return true;

    // A session has fields that are no secret, and a password has none.
    const auto is_password = [](const std::string& key) { return lower(key).find("passw") != std::string::npos; };
    const auto is_key = [](const std::string& key) { return !key.empty(); };
    auto name = std::find_if(keys.rbegin(), keys.rend(), is_password);
    if (name == keys.rend()) name = std::find_if(keys.rbegin(), keys.rend(), is_key);
    const std::string text = value.is_string() ? value.get<std::string>() : value.dump();
    add_field(name == keys.rend() ? "" : *name, text);
    add_named_strings(text);
    return true;
  };
  if (!Json::parse(body, visit, /*allow_exceptions=*/false).is_discarded()) return;
  if (trim(body).find('\n') == std::string::npos) add_pairs(body, '&');
  add_named_strings(body);

  // The parts of a multipart form.
  constexpr std::string_view opening = "form-data; name=\"";
  for (std::size_t at = 0; (at = body.find(opening, at)) != std::string::npos;) {
    at += opening.size();
    const std::size_t gap = body.find("\r\n\r\n", at);
    if (gap == std::string::npos) break;
    const std::size_t value = gap + 4;
    add_field(body.substr(at, body.find('"', at) - at), body.substr(value, body.find("\r\n", value) - value));
  }
}

void Secrets::add_those_of(const HttpExchange& exchange) {
  for (const HttpExchange::Headers* headers : {&exchange.request_headers, &exchange.reply_headers}) {
    for (const auto& [name, value] : *headers) add_header(lower(name), value);
  }

  const std::string path = exchange.path();
  for (const std::string_view segment : pieces_of(path, "/")) add_field("", segment);
  add_pairs(std::string_view(exchange.target).substr(std::min(path.size() + 1, exchange.target.size())), '&');
  add_body(exchange.request_body);
  add_body(exchange.body);
}

std::size_t Secrets::length_at(std::string_view text, std::size_t at) const {
  const std::string_view rest = text.substr(at);
  const std::string_view before = text.substr(0, at);
  const bool begins_value = at == 0 || before.ends_with('\'') || before.ends_with('"') || before.ends_with('=') ||
                            before.ends_with("= ") || before.ends_with(" is ") || before.ends_with(" in place of ");

  std::size_t longest = at == 0 || !is_alphanumeric(before.back()) ? length_of_random_word(rest) : 0;
  const std::string_view start = rest.substr(0, shortest_secret);
  for (auto secret = values_.lower_bound(start); secret != values_.end() && secret->starts_with(start); ++secret) {
    const auto length = static_cast<std::size_t>(std::ranges::mismatch(rest, *secret).in1 - rest.begin());
    const bool is_whole_value = begins_value && (length == rest.size() || !is_alphanumeric(rest[length]));
    const bool counts = length == secret->size() ? length >= shortest_unmistakable || is_whole_value
                                                 : rest.substr(length).starts_with(ellipsis);
    if (counts) longest = std::max(longest, length);
  }
  if (!before.ends_with(ellipsis)) return longest;

  for (const std::string_view secret : values_) {
    for (std::size_t length = std::max(longest + 1, shortest_secret); length < secret.size(); ++length) {
      if (rest.starts_with(secret.substr(secret.size() - length))) longest = length;
    }
  }
  return longest;
}

std::string Secrets::masked(const std::string& text) const {
  std::string safe;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t length = length_at(text, at);
    const bool goes_on_with_one = length > 0 && safe.ends_with(std::string(secret_mask).append(ellipsis));
    if (goes_on_with_one) safe.resize(safe.size() - ellipsis.size());
    if (!goes_on_with_one) safe += length == 0 ? std::string_view(text).substr(at, 1) : secret_mask;
    at += std::max<std::size_t>(length, 1);
  }
  return safe;
}

}  // namespace isoprobe
