#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "drivers/server.hpp"

namespace isoprobe::postgres {

inline constexpr const char* engine_name = "PostgreSQL";

/// Where a server is, checked as far as it can be without touching one.
class Address {
 public:
  /// An existing server. Throws InputError.
  [[nodiscard]] static Address of_dsn(const std::string& dsn);
  /// A throwaway cluster from these binaries. Throws InputError.
  [[nodiscard]] static Address of_binaries(const std::filesystem::path& folder);
  /// A throwaway cluster from the newest PostgreSQL installed.
  Address() = default;

  /// Whether the server is the user's, and so outlives us.
  [[nodiscard]] bool is_existing_server() const { return dsn_.has_value(); }

  /// For scenarios. Throws ServerFault.
  [[nodiscard]] std::unique_ptr<Server> open(const ServerOptions& options) const { return open(options, false); }
  /// For isolation specs: a throwaway cluster is set up as pg_isolation_regress would.
  [[nodiscard]] std::unique_ptr<Server> open_for_specs(const ServerOptions& options) const {
    return open(options, true);
  }

 private:
  [[nodiscard]] std::unique_ptr<Server> open(const ServerOptions& options, bool specs) const;

  std::optional<std::string> dsn_;  ///< Nothing for a throwaway cluster.
  std::filesystem::path binaries_;  ///< Empty for the newest installed.
};

/// Removes the cluster folders of killed runs, and says which.
std::vector<std::string> clean_local();

}  // namespace isoprobe::postgres
