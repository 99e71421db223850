#include "runner/race/locations.hpp"

#include <filesystem>
#include <optional>
#include <set>
#include <sstream>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_locations = 4;
constexpr std::uint64_t lines_around = 2;
constexpr std::size_t longest_code_line = 160;

/// Rails names a file from the project's root, with a slash in front.
std::optional<std::filesystem::path> project_file(const std::filesystem::path& file) {
  std::error_code error;
  for (const std::filesystem::path& guess : {file, file.relative_path()}) {
    const std::filesystem::path path = std::filesystem::relative(guess, ".", error);
    if (!path.empty() && *path.begin() != ".." && std::filesystem::is_regular_file(path, error)) return path;
  }
  return std::nullopt;
}

void add_code(Location& location) {
  const std::optional<std::filesystem::path> path = project_file(location.place.file);
  const std::uint64_t line = location.place.line;
  if (!path || line == 0) return;

  try {
    std::istringstream text(Source::read(*path, limits::file_bytes).text());
    location.first_line = line > lines_around ? line - lines_around : 1;
    std::uint64_t number = 1;
    for (std::string code; number <= line + lines_around && std::getline(text, code); ++number) {
      if (number >= location.first_line)
        location.code.push_back(code.size() > longest_code_line ? shortened(code, longest_code_line) : code);
    }
  } catch (const InputError&) {
    // The place is of use without its code.
    location.first_line = 0;
  }
}

}  // namespace

SourceLine in_project(SourceLine place) {
  place.file = project_file(place.file).value_or(place.file).string();
  return place;
}

std::vector<Location> locations_of(const std::vector<SourceLine>& places) {
  std::vector<Location> locations;
  std::set<std::string> seen;
  for (const SourceLine& place : places) {
    if (locations.size() < most_locations && seen.insert(place.text()).second)
      add_code(locations.emplace_back(Location{in_project(place)}));
  }
  return locations;
}

}  // namespace isoprobe
