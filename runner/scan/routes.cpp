#include "runner/scan/routes.hpp"

#include <nlohmann/json.hpp>
#include <sstream>

#include "drivers/source_line.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// The first field of a GraphQL document, which may have its values written in.
std::string first_field(const std::string& document) {
  const std::size_t brace = document.find('{');
  if (brace == std::string::npos) return "";
  return squeeze(document.substr(brace + 1, document.find_first_of("({}", brace + 1) - brace - 1));
}

std::string operation_of(const std::string& body) {
  const auto is_outermost = [](int depth, nlohmann::json::parse_event_t, const nlohmann::json&) { return depth <= 1; };
  const nlohmann::json json = nlohmann::json::parse(body, is_outermost, /*allow_exceptions=*/false);
  const auto text_of = [&](const char* key) {
    return json.contains(key) && json[key].is_string() ? json[key].get<std::string>() : "";
  };

  if (json.contains("jsonrpc")) return text_of("method");
  return text_of("operationName").empty() ? first_field(text_of("query")) : text_of("operationName");
}

}  // namespace

std::string route_of(const HttpExchange& request, const std::set<std::string>& looked_up) {
  std::string route = request.method + " ";
  std::istringstream path(request.path());
  for (std::string segment; std::getline(path, segment, '/');) {
    if (segment.empty()) continue;
    const bool has_digit = segment.find_first_of("0123456789") != std::string::npos;
    route += has_digit || looked_up.contains(lower(percent_decoded(segment))) ? "/*" : "/" + segment;
  }

  const std::string operation = operation_of(request.request_body);
  return operation.empty() ? route : route + " " + operation;
}

std::string credentials_of(const HttpExchange& request) {
  std::string credentials;
  for (const auto& [name, value] : request.request_headers) {
    const std::string header = lower(name);
    const bool names_user = header.find("user") != std::string::npos && header != "user-agent";
    if (header == "cookie" || header == "authorization" || header.ends_with("key") || header.ends_with("token") ||
        names_user)
      credentials += value + "\n";
  }
  return credentials;
}

}  // namespace isoprobe
