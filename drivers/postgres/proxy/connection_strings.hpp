#pragma once

#include <optional>
#include <string>

namespace isoprobe::postgres {

/// `value` with each connection string in it rewritten to lead to the proxy, as a template of Redirection. It keeps its
/// own syntax, and what does not concern the way to the server. Nothing if it holds none.
///
/// It knows URLs, also inside other text, and the key=value pairs of libpq, PDO, DBI, ADO.NET and ODBC.
[[nodiscard]] std::optional<std::string> redirect_connection_string(const std::string& value);

}  // namespace isoprobe::postgres
