#include "drivers/postgres/cluster/cluster_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <set>

#include "drivers/fault.hpp"

namespace isoprobe::postgres {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view pattern = "isoprobe-cluster-XXXXXX";
constexpr std::size_t longest_parent = 64;  // A socket's whole path must fit in 107 bytes.
constexpr std::uintmax_t room_in_memory = 2ULL << 30U;

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

/// A descriptor that holds the folder's lock, or -1 if someone else does or the folder is gone.
int lock_folder(const fs::path& folder, struct stat& status) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
  if (descriptor < 0) return -1;
  if (flock(descriptor, LOCK_EX | LOCK_NB) == 0 && fstat(descriptor, &status) == 0 && status.st_nlink > 0) {
    return descriptor;
  }
  close(descriptor);
  return -1;
}

/// Whether the server's account can reach the folder, where that is not our own.
bool open_to_others(fs::path folder) {
  for (std::error_code error; folder != folder.parent_path(); folder = folder.parent_path()) {
    if ((fs::status(folder, error).permissions() & fs::perms::others_exec) == fs::perms::none) return false;
  }
  return true;
}

}  // namespace

ClusterFolder::ClusterFolder(const fs::path& parent) {
  // Another run's sweep can take the folder between its creation and our lock.
  for (int attempt = 0; lock_ < 0; ++attempt) {
    std::string name = (parent / pattern).string();
    if (attempt == 10 || mkdtemp(name.data()) == nullptr) {
      throw ServerFault(fmt::format("cannot create a folder in {}: {}", parent.string(), std::strerror(errno)));
    }
    path_ = name;
    struct stat status {};
    lock_ = lock_folder(path_, status);
  }
}

ClusterFolder::~ClusterFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
  close(lock_);
}

void ClusterFolder::hand_over(const std::optional<Account>& account) const {
  if (!account) return;
  const auto give = [&](const fs::path& path) {
    if (lchown(path.c_str(), account->user, account->group) == 0) return;
    throw ServerFault(fmt::format("cannot give {} to user {}: {}", path.string(), account->name, std::strerror(errno)));
  };
  for (const auto& entry : fs::recursive_directory_iterator(path_)) give(entry.path());
  give(path_);
}

fs::path cluster_parent() {
  std::error_code error;
  if (const std::string named = variable("TMPDIR"); !named.empty()) {
    fs::path chosen = fs::absolute(named, error);
    const bool fits = chosen.native().size() <= longest_parent && named.find_first_of(",\"") == std::string::npos;
    if (fits && (geteuid() != 0 || open_to_others(chosen))) return chosen;
  }
  const fs::space_info memory = fs::space("/dev/shm", error);
  return !error && memory.available >= room_in_memory && access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp";
}

fs::path template_cache() {
  if (const fs::path cache = variable("XDG_CACHE_HOME"); cache.is_absolute()) return cache / "isoprobe" / "templates";
  const fs::path home = variable("HOME");
  return home.is_absolute() ? home / ".cache" / "isoprobe" / "templates" : fs::path();
}

std::vector<std::string> sweep_cluster_folders() {
  const auto account = server_account();
  std::vector<std::string> removed;
  for (const fs::path& parent : std::set<fs::path>{cluster_parent(), "/dev/shm", "/tmp", template_cache()}) {
    std::error_code error;
    for (const auto& entry : fs::directory_iterator(parent, error)) {
      const std::string name = entry.path().filename().string();
      if (name.size() != pattern.size() || !name.starts_with(pattern.substr(0, pattern.find('X')))) continue;
      struct stat status {};
      const int lock = lock_folder(entry.path(), status);
      if (lock < 0) continue;
      if (status.st_uid == geteuid() || (account && status.st_uid == account->user)) {
        fs::remove_all(entry.path(), error);
        if (!error) removed.push_back("folder " + entry.path().string());
      }
      close(lock);
    }
  }
  return removed;
}

}  // namespace isoprobe::postgres
