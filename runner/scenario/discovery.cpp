#include "runner/scenario/discovery.hpp"

#include <algorithm>
#include <set>

#include "drivers/fault.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

namespace fs = std::filesystem;

bool is_scenario_name(const fs::path& path) {
  const std::string extension = lower(path.extension().string());
  return extension == ".yaml" || extension == ".yml" || extension == ".json";
}

std::vector<fs::path> files_under(const fs::path& folder) {
  std::vector<fs::path> files;
  for (auto entry = fs::recursive_directory_iterator(folder); entry != fs::recursive_directory_iterator(); ++entry) {
    const std::string name = entry->path().filename().string();
    if (name.starts_with('.') || name == "expected") {
      entry.disable_recursion_pending();
    } else if (entry->is_regular_file() && is_scenario_name(entry->path())) {
      files.push_back(entry->path());
    }
  }
  const auto rank = [](const fs::path& path) {
    return std::tuple(path.parent_path().filename() != "hermitage", path.parent_path(), path.stem(), path);
  };
  std::sort(files.begin(), files.end(), [&](const fs::path& a, const fs::path& b) { return rank(a) < rank(b); });
  return files;
}

/// A scenario or group of the catalogue, by its path there or by its name alone.
fs::path look_up(const std::string& name, const fs::path& catalogue) {
  std::vector<std::string> known;
  if (!catalogue.empty() && fs::path(name).is_relative()) {
    if (fs::exists(catalogue / name)) return catalogue / name;
    for (const fs::path& file : files_under(catalogue)) {
      const std::string full = file.lexically_relative(catalogue).replace_extension().string();
      if (full == name || file.stem() == name) return file;
      known.insert(known.end(), {full, file.stem().string(), file.parent_path().filename().string()});
    }
  }
  throw InputError(printable(name + ": no such file, folder or built-in scenario" + did_you_mean(name, known)));
}

ScenarioFile place(const fs::path& file, const fs::path& named_folder, const fs::path& expected) {
  const fs::path whole = fs::absolute(file).lexically_normal();
  fs::path root = whole.parent_path();
  while (root != root.root_path() && root.filename() != "scenarios") root = root.parent_path();
  const bool mirrored = root != root.root_path();
  if (!mirrored) root = fs::absolute(named_folder / "").lexically_normal().parent_path();
  fs::path relative = whole.lexically_relative(root).replace_extension(".yaml");
  const std::string group = relative.parent_path().string();
  if (!expected.empty()) return {file, group, expected / relative};
  const fs::path usual =
      mirrored ? root.parent_path() / "expected" / relative : whole.parent_path() / "expected" / relative.filename();
  return {file, group, file.is_relative() ? usual.lexically_proximate(fs::current_path()) : usual};
}

}  // namespace

std::vector<ScenarioFile> find_scenarios(const std::vector<std::string>& paths, const fs::path& catalogue,
                                         const fs::path& expected) {
  if (paths.empty() && catalogue.empty())
    throw InputError("cannot find the built-in catalogue; name a scenario file or folder");
  std::vector<ScenarioFile> found;
  std::set<fs::path> seen;
  try {
    for (const std::string& name : paths.empty() ? std::vector{catalogue.string()} : paths) {
      const fs::path path = fs::exists(name) ? fs::path(name) : look_up(name, catalogue);
      const bool is_folder = fs::is_directory(path);
      const std::vector<fs::path> files = is_folder ? files_under(path) : std::vector{path};
      if (files.empty()) throw InputError(printable(name) + ": no .yaml, .yml or .json file in this folder");
      for (const fs::path& file : files) {
        if (seen.insert(fs::absolute(file).lexically_normal()).second) {
          found.push_back(place(file, is_folder ? path : fs::absolute(path).parent_path(), expected));
        }
      }
    }
  } catch (const fs::filesystem_error& error) {
    throw InputError(printable(error.path1().string()) + ": " + error.code().message());
  }
  return found;
}

}  // namespace isoprobe
