#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace isoprobe {

/// A scenario file that has been found, but not read.
struct ScenarioFile {
  std::filesystem::path path;
  std::string group;               ///< The folder below scenarios/, or below the folder that was named.
  std::filesystem::path expected;  ///< Where its expected file is or would be.
};

/// The scenario files under `paths`, each once, Hermitage first. No paths: the catalogue, in which a path that does
/// not exist is also looked up. `expected` replaces the usual expected/ folder unless empty. Throws InputError.
[[nodiscard]] std::vector<ScenarioFile> find_scenarios(const std::vector<std::string>& paths,
                                                       const std::filesystem::path& catalogue,
                                                       const std::filesystem::path& expected);

}  // namespace isoprobe
