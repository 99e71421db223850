#include "drivers/system/templates.hpp"

#include <fmt/format.h>
#include <sys/stat.h>

#include <functional>
#include <stdexcept>
#include <string>
#include <system_error>

#include "drivers/system/cluster_folder.hpp"

namespace isoprobe {
namespace {

namespace fs = std::filesystem;

/// Names the program and then the build, so that a template is not used with binaries that were replaced.
std::string template_name(const fs::path& program) {
  struct stat status {};
  stat(program.c_str(), &status);
  return fmt::format("{:x}-{:x}-{:x}", std::hash<std::string>()(program.string()), status.st_size, status.st_ctime);
}

/// Removes the templates of other builds that once had the same path.
void remove_outdated_templates(const fs::path& cached) {
  const std::string name = cached.filename().string();
  const std::string folder_prefix = name.substr(0, name.find('-') + 1);

  for (const auto& entry : fs::directory_iterator(cached.parent_path())) {
    const bool same_folder = entry.path().filename().string().starts_with(folder_prefix);
    if (same_folder && entry.path() != cached) fs::remove_all(entry.path());
  }
}

}  // namespace

fs::path template_path(const fs::path& program) {
  const fs::path cache = template_cache();
  return cache.empty() ? fs::path() : cache / template_name(program);
}

bool copy_template(const fs::path& cached, const fs::path& data) {
  std::error_code error;
  if (cached.empty() || !fs::is_directory(cached, error) || fs::is_empty(cached, error)) return false;

  fs::copy(cached, data, fs::copy_options::recursive, error);
  if (error) fs::remove_all(data);
  return !error;
}

void keep_template(const fs::path& data, const fs::path& cached) {
  if (cached.empty()) return;

  try {
    fs::create_directories(cached.parent_path());
    remove_outdated_templates(cached);

    // The rename lets nobody see half a template.
    const ClusterFolder temporary(cached.parent_path());
    fs::copy(data, temporary.path() / "data", fs::copy_options::recursive);
    fs::rename(temporary.path() / "data", cached);
  } catch (const std::runtime_error&) {
    return;
  }
}

}  // namespace isoprobe
