#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "drivers/server.hpp"

namespace isoprobe::postgres {

/// An existing PostgreSQL server, or the binaries for a throwaway cluster.
class Address final : public isoprobe::Address {
 public:
  /// An existing server. Throws InputError.
  [[nodiscard]] static Address of_dsn(const std::string& dsn);
  /// A throwaway cluster from these binaries. Throws InputError.
  [[nodiscard]] static Address of_binaries(const std::filesystem::path& folder);
  /// A throwaway cluster from the newest PostgreSQL installed.
  Address() = default;

  [[nodiscard]] const Dialect& dialect() const override;
  [[nodiscard]] std::string product() const override { return default_product; }
  [[nodiscard]] bool is_existing_server() const override { return dsn_.has_value(); }
  [[nodiscard]] Redirection redirect(const std::vector<Variable>& variables) const override;

  [[nodiscard]] std::unique_ptr<Server> open(const ServerOptions& options) const override {
    return open(options, false);
  }
  /// A throwaway cluster is set up as pg_isolation_regress would.
  [[nodiscard]] std::unique_ptr<Server> open_for_specs(const ServerOptions& options) const override {
    return open(options, true);
  }

 private:
  [[nodiscard]] std::unique_ptr<Server> open(const ServerOptions& options, bool specs) const;

  std::optional<std::string> dsn_;  ///< Nothing for a throwaway cluster.
  std::filesystem::path binaries_;  ///< Empty for the newest installed.
};

}  // namespace isoprobe::postgres
