#pragma once

#include <string>

namespace isoprobe::postgres {

/// A DATABASE_URL as libpq takes it: without the scheme and the parameters that only a framework or driver knows.
/// Any other text, and any other parameter, stays as it is.
[[nodiscard]] std::string as_libpq_uri(const std::string& url);

}  // namespace isoprobe::postgres
