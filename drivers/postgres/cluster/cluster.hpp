#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "drivers/postgres/cluster/cluster_folder.hpp"
#include "drivers/postgres/connection/conninfo.hpp"

namespace isoprobe::postgres {

/// A private server on a Unix socket, with durability off. Nothing is left of it after this object.
class Cluster {
 public:
  /// `settings` are name=value. Throws ServerFault with the server's own words if it does not start.
  Cluster(const std::filesystem::path& binaries, const std::vector<std::string>& settings);

  /// Reaches the superuser, whatever the environment says.
  [[nodiscard]] const Conninfo& conninfo() const { return conninfo_; }
  [[nodiscard]] const std::filesystem::path& folder() const { return folder_.path(); }

 private:
  void create_data(const std::filesystem::path& binaries);
  void await_ready();
  [[nodiscard]] std::string log_tail() const;

  std::optional<Account> account_ = server_account();
  ClusterFolder folder_{cluster_parent()};
  Conninfo conninfo_;
  std::unique_ptr<Process> server_;
};

/// The folder with initdb and postgres: `given` or its bin/. Throws InputError if it is neither.
[[nodiscard]] std::filesystem::path find_binaries(const std::filesystem::path& given);

/// The same for the newest PostgreSQL installed. Throws ServerFault if there is none.
[[nodiscard]] std::filesystem::path newest_binaries();

}  // namespace isoprobe::postgres
