#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "drivers/mysql/connection/url.hpp"
#include "drivers/system/cluster_folder.hpp"
#include "drivers/system/process.hpp"

namespace isoprobe::mysql {

/// mariadbd or mysqld in `folder`, its bin/ or its sbin/. Throws InputError if there is none.
[[nodiscard]] std::filesystem::path find_server_program(const std::filesystem::path& folder);

/// Throws ServerFault if there is none.
[[nodiscard]] std::filesystem::path installed_mariadb();

/// A private server on a Unix socket, with durability off. Nothing is left of it after this object.
class ThrowawayServer {
 public:
  /// Throws ServerFault with the server's own words if it does not start.
  explicit ThrowawayServer(std::filesystem::path program);

  [[nodiscard]] Endpoint endpoint() const;

 private:
  /// What the program says to --version.
  [[nodiscard]] std::string banner() const;
  /// Fills the data folder, from a cached template if there is one.
  void create_data(bool is_mariadb);
  void await_ready();

  std::filesystem::path program_;
  std::optional<Account> account_ = server_account();
  ClusterFolder folder_{cluster_parent()};
  std::unique_ptr<Process> server_;  ///< After `folder_`, so that it stops before its files go.
};

}  // namespace isoprobe::mysql
