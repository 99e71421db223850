#include "runner/scenario/discovery.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <tuple>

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

/// Sorts Hermitage first, and then by folder and name.
auto listing_key(const fs::path& file) {
  const bool after_hermitage = file.parent_path().filename() != "hermitage";
  return std::tuple(after_hermitage, file.parent_path(), file.stem(), file);
}

/// The scenario files at any depth, without what is hidden or in an expected/ folder.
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

  std::sort(files.begin(), files.end(),
            [](const fs::path& a, const fs::path& b) { return listing_key(a) < listing_key(b); });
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

/// The nearest folder called scenarios/ above an absolute path.
std::optional<fs::path> enclosing_scenarios_folder(const fs::path& file) {
  for (fs::path folder = file.parent_path(); folder != folder.root_path(); folder = folder.parent_path()) {
    if (folder.filename() == "scenarios") return folder;
  }
  return std::nullopt;
}

/// Works out the group and the expected file of `file`, which was found in or below `named_folder`.
ScenarioFile describe_file(const fs::path& file, const fs::path& named_folder, const fs::path& expected) {
  const fs::path absolute = fs::absolute(file).lexically_normal();
  const std::optional<fs::path> scenarios = enclosing_scenarios_folder(absolute);
  // Adding a slash and dropping it gives the same path for "a", "a/" and "a/.".
  const fs::path root = scenarios ? *scenarios : fs::absolute(named_folder / "").lexically_normal().parent_path();

  const fs::path relative = absolute.lexically_relative(root).replace_extension(".yaml");
  const std::string group = relative.parent_path().string();
  if (!expected.empty()) return {file, group, expected / relative};

  // A scenarios/ folder has an expected/ of the same shape beside it. Any other file has one in its own folder.
  const fs::path usual = scenarios ? root.parent_path() / "expected" / relative
                                   : absolute.parent_path() / "expected" / relative.filename();
  return {file, group, file.is_relative() ? usual.lexically_proximate(fs::current_path()) : usual};
}

}  // namespace

std::vector<ScenarioFile> find_scenarios(const std::vector<std::string>& paths, const fs::path& catalogue,
                                         const fs::path& expected) {
  if (paths.empty() && catalogue.empty()) {
    throw InputError("cannot find the built-in catalogue; name a scenario file or folder");
  }
  const std::vector<std::string> names = paths.empty() ? std::vector{catalogue.string()} : paths;

  std::vector<ScenarioFile> found;
  std::set<fs::path> seen;
  try {
    for (const std::string& name : names) {
      const fs::path path = fs::exists(name) ? fs::path(name) : look_up(name, catalogue);
      const bool is_folder = fs::is_directory(path);
      const std::vector<fs::path> files = is_folder ? files_under(path) : std::vector{path};
      if (files.empty()) throw InputError(printable(name) + ": no .yaml, .yml or .json file in this folder");

      const fs::path folder = is_folder ? path : fs::absolute(path).parent_path();
      for (const fs::path& file : files) {
        const bool is_new = seen.insert(fs::absolute(file).lexically_normal()).second;
        if (is_new) found.push_back(describe_file(file, folder, expected));
      }
    }
  } catch (const fs::filesystem_error& error) {
    throw InputError(printable(error.path1().string()) + ": " + error.code().message());
  }
  return found;
}

}  // namespace isoprobe
