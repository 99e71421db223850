#include "drivers/postgres/cluster/binaries.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <system_error>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/system/process.hpp"

namespace isoprobe::postgres {
namespace {

namespace fs = std::filesystem;

bool has_server(const fs::path& folder) {
  return access((folder / "initdb").c_str(), X_OK) == 0 && access((folder / "postgres").c_str(), X_OK) == 0;
}

/// Where Debian's packages, the RPMs and a build from source put a server, and then the PATH.
std::vector<fs::path> candidate_folders() {
  std::vector<fs::path> folders;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator("/usr/lib/postgresql", ignored)) {
    folders.push_back(entry.path() / "bin");
  }
  for (const auto& entry : fs::directory_iterator("/usr", ignored)) {
    if (entry.path().filename().string().starts_with("pgsql-")) folders.push_back(entry.path() / "bin");
  }
  folders.emplace_back("/usr/local/pgsql/bin");
  for (const fs::path& folder : program_folders()) folders.push_back(folder);
  return folders;
}

}  // namespace

fs::path find_binaries(const fs::path& given) {
  for (const fs::path& folder : {given, given / "bin"}) {
    if (has_server(folder)) return fs::canonical(folder);
  }
  throw InputError(fmt::format("--pg-bin: {} has no initdb and postgres", given.string()));
}

fs::path newest_binaries() {
  // Asking a version takes a process, so leave out folders that only link to another.
  std::set<fs::path> distinct;
  for (const fs::path& folder : candidate_folders()) {
    if (has_server(folder)) distinct.insert(fs::canonical(folder / "postgres").parent_path());
  }
  if (distinct.empty()) {
    throw ServerFault(
        "found no PostgreSQL server binaries: install them (Debian: postgresql), or give --pg-bin or --dsn");
  }

  const auto is_older = [](const fs::path& a, const fs::path& b) { return major_version(a) < major_version(b); };
  return *std::max_element(distinct.begin(), distinct.end(), is_older);
}

int major_version(const fs::path& binaries) {
  Process server(server_program({(binaries / "postgres").string(), "--version"}));
  if (!server.succeeds()) return 0;

  // It prints, for example, "postgres (PostgreSQL) 15.4".
  constexpr std::size_t most_digits = 3;
  const std::string text = server.last_words();
  const std::size_t number = text.find_first_of("0123456789");
  return number == std::string::npos ? 0 : std::stoi(text.substr(number, most_digits));
}

}  // namespace isoprobe::postgres
