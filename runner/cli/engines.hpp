#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "drivers/server.hpp"

/// Chooses a driver by what the user has written. Each throws InputError.
namespace isoprobe {

/// --dsn
[[nodiscard]] std::shared_ptr<const Address> existing_server(const std::string& dsn);
/// --engine
[[nodiscard]] std::shared_ptr<const Address> throwaway_server(const std::string& engine);
/// --pg-bin
[[nodiscard]] std::shared_ptr<const Address> postgres_binaries(const std::string& folder);
/// --mysql-bin
[[nodiscard]] std::shared_ptr<const Address> mysql_binaries(const std::string& folder);

/// For one of `engine_names`.
[[nodiscard]] const Dialect& dialect_of(std::string_view engine);

}  // namespace isoprobe
