#pragma once

#include <filesystem>

namespace isoprobe::postgres {

/// The folder with initdb and postgres: `given` or its bin/. Throws InputError if it is neither.
[[nodiscard]] std::filesystem::path find_binaries(const std::filesystem::path& given);

/// The same for the newest PostgreSQL installed. Throws ServerFault if there is none.
[[nodiscard]] std::filesystem::path newest_binaries();

/// Runs the server in `binaries` to ask its major version; 0 if it does not say.
[[nodiscard]] int major_version(const std::filesystem::path& binaries);

}  // namespace isoprobe::postgres
