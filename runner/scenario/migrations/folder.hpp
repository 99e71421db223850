#pragma once

#include <filesystem>
#include <string>
#include <vector>

/// Folders of migrations, as Prisma, Flyway, golang-migrate, dbmate and tools like them keep them.
namespace isoprobe {

/// The files that the folder's tool would apply to an empty database, in its order. Throws InputError if that is
/// unclear.
[[nodiscard]] std::vector<std::filesystem::path> migrations_in(const std::filesystem::path& folder);

}  // namespace isoprobe
