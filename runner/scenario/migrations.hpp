#pragma once

#include <filesystem>
#include <string>
#include <vector>

/// Folders of migrations, as Prisma, Flyway, golang-migrate, dbmate and tools like them keep them.
namespace isoprobe {

/// The files that the folder's tool would apply to an empty database, in its order. Throws InputError if that is
/// unclear.
[[nodiscard]] std::vector<std::filesystem::path> migrations_in(const std::filesystem::path& folder);

/// A migration with spaces for the parts that undo it, so that the rest keeps its offsets.
[[nodiscard]] std::string without_down_parts(std::string text);

}  // namespace isoprobe
