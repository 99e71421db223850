#pragma once

#include <set>
#include <string>

#include "drivers/system/http_exchange.hpp"

namespace isoprobe {

/// What requests for the same code share: "POST /products/*/reviews". A segment of the path is taken for a parameter if
/// it has a digit, or is among the `looked_up` values of the request's statements. Where one path serves many
/// operations, as with GraphQL and JSON-RPC, the route names the operation too.
[[nodiscard]] std::string route_of(const HttpExchange& request, const std::set<std::string>& looked_up);

/// The same for the requests of one user.
[[nodiscard]] std::string credentials_of(const HttpExchange& request);

}  // namespace isoprobe
