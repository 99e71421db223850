#include "drivers/postgres/cluster/cluster.hpp"

#include <fmt/format.h>
#include <libpq-fe.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <set>
#include <sstream>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"

namespace isoprobe::postgres {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr std::size_t log_tail_bytes = 600;

bool has_server(const fs::path& folder) {
  return access((folder / "initdb").c_str(), X_OK) == 0 && access((folder / "postgres").c_str(), X_OK) == 0;
}

std::string read_file(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

/// Names the build, so that a template is not used with binaries that were replaced.
std::string template_name(const fs::path& binaries) {
  struct stat status {};
  stat((binaries / "postgres").c_str(), &status);
  return fmt::format("{:x}-{:x}-{:x}", std::hash<std::string>()(binaries.string()), status.st_size, status.st_ctime);
}

/// The cache only saves time, so failing to fill it is no error. The rename lets nobody see half a template.
void keep_template(const fs::path& data, const fs::path& cached) {
  try {
    fs::create_directories(cached.parent_path());
    const std::string name = cached.filename().string();
    for (const auto& entry : fs::directory_iterator(cached.parent_path())) {
      const bool same_folder = entry.path().filename().string().starts_with(name.substr(0, name.find('-') + 1));
      if (same_folder && entry.path() != cached) fs::remove_all(entry.path());
    }
    const ClusterFolder staging(cached.parent_path());
    fs::copy(data, staging.path() / "data", fs::copy_options::recursive);
    fs::rename(staging.path() / "data", cached);
  } catch (const std::runtime_error&) {
    return;
  }
}

int major_version(const fs::path& binaries) {
  const ClusterFolder folder(cluster_parent());
  const fs::path log = folder.path() / "version";
  if (!Process({(binaries / "postgres").string(), "--version"}, log, std::nullopt).succeeds()) return 0;
  const std::string text = read_file(log);
  const std::size_t digits = text.find_first_of("0123456789");
  return digits == std::string::npos ? 0 : std::stoi(text.substr(digits, 3));
}

}  // namespace

Cluster::Cluster(const fs::path& binaries, const std::vector<std::string>& settings) {
  sweep_cluster_folders();
  try {
    create_data(binaries);
  } catch (const fs::filesystem_error& error) {
    throw ServerFault(fmt::format("cannot create a cluster in {}: {}", folder().string(), error.code().message()));
  }
  std::vector<std::string> command{(binaries / "postgres").string(), "-D", (folder() / "data").string(), "-k",
                                   folder().string()};
  // Autovacuum sleeps rather than being off: off, it changes what CREATE INDEX records, and so the plans.
  for (const char* setting :
       {"listen_addresses=", "port=5432", "fsync=off", "synchronous_commit=off", "full_page_writes=off",
        "autovacuum_naptime=1d", "shared_buffers=64MB", "max_connections=400", "log_min_messages=fatal",
        "log_min_error_statement=panic", "log_checkpoints=off", "dynamic_shared_memory_type=mmap",
        "update_process_title=off", "max_wal_size=256MB"}) {
    command.insert(command.end(), {"-c", setting});
  }
  for (const std::string& setting : settings) command.insert(command.end(), {"-c", setting});
  server_ = std::make_unique<Process>(command, folder() / "log", account_);
  // Each key that the environment could set is given, since PGHOSTADDR or PGSERVICE would lead to another server.
  for (const auto& [key, value] :
       std::initializer_list<std::pair<const char*, std::string>>{{"host", folder().string()},
                                                                  {"hostaddr", ""},
                                                                  {"port", "5432"},
                                                                  {"user", "postgres"},
                                                                  {"dbname", "postgres"},
                                                                  {"options", ""},
                                                                  {"sslmode", "disable"},
                                                                  {"gssencmode", "disable"},
                                                                  {"channel_binding", "disable"},
                                                                  {"requirepeer", ""},
                                                                  {"target_session_attrs", "any"},
                                                                  {"connect_timeout", "10"}}) {
    conninfo_ = conninfo_.with(key, value);
  }
  await_ready();
}

void Cluster::create_data(const fs::path& binaries) {
  const fs::path data = folder() / "data";
  const fs::path cached = template_cache().empty() ? fs::path() : template_cache() / template_name(binaries);
  std::error_code error;
  if (fs::exists(cached / "global" / "pg_control", error) && !cached.empty()) {
    fs::copy(cached, data, fs::copy_options::recursive, error);
    if (!error) return folder_.hand_over(account_);
    fs::remove_all(data);
  }
  folder_.hand_over(account_);
  std::vector<std::string> command{(binaries / "initdb").string(),
                                   "-D",
                                   data.string(),
                                   "-U",
                                   "postgres",
                                   "-A",
                                   "trust",
                                   "-E",
                                   "UTF8",
                                   "--locale=C",
                                   "--no-sync"};
  if (major_version(binaries) >= 11) command.emplace_back("--wal-segsize=4");
  if (!Process(command, folder() / "log", account_).succeeds()) throw ServerFault("initdb failed: " + log_tail());
  if (!cached.empty()) keep_template(data, cached);
}

void Cluster::await_ready() {
  const auto deadline = Clock::now() + 60s;
  for (PGPing answer = PQPING_NO_RESPONSE; answer != PQPING_OK; answer = PQping(conninfo_.text().c_str())) {
    // Connecting will say what libpq dislikes in the environment.
    if (answer == PQPING_NO_ATTEMPT) return;
    if (!server_->running() || Clock::now() > deadline) throw ServerFault("PostgreSQL did not start: " + log_tail());
    pause_for(2ms);
  }
}

std::string Cluster::log_tail() const {
  const std::string log = read_file(folder() / "log");
  return one_line(log.substr(log.size() - std::min(log.size(), log_tail_bytes)));
}

fs::path find_binaries(const fs::path& given) {
  for (const fs::path& folder : {given, given / "bin"}) {
    if (has_server(folder)) return fs::canonical(folder);
  }
  throw InputError(fmt::format("--pg-bin: {} has no initdb and postgres", given.string()));
}

fs::path newest_binaries() {
  std::vector<fs::path> folders;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator("/usr/lib/postgresql", error))
    folders.push_back(entry.path() / "bin");
  for (const auto& entry : fs::directory_iterator("/usr", error)) {
    if (entry.path().filename().string().starts_with("pgsql-")) folders.push_back(entry.path() / "bin");
  }
  folders.emplace_back("/usr/local/pgsql/bin");
  const char* path = std::getenv("PATH");
  std::istringstream entries(path == nullptr ? "" : path);
  for (std::string entry; std::getline(entries, entry, ':');) folders.emplace_back(entry);
  std::erase_if(folders, [](const fs::path& folder) { return !folder.is_absolute() || !has_server(folder); });
  if (folders.empty()) {
    throw ServerFault(
        "found no PostgreSQL server binaries: install them (Debian: postgresql), or give --pg-bin or --dsn");
  }
  // Asking a version takes a process, so leave out folders that only link to another.
  std::set<fs::path> distinct;
  for (const fs::path& folder : folders) distinct.insert(fs::canonical(folder / "postgres").parent_path());
  return *std::max_element(distinct.begin(), distinct.end(),
                           [](const fs::path& a, const fs::path& b) { return major_version(a) < major_version(b); });
}

}  // namespace isoprobe::postgres
