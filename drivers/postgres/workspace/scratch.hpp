#pragma once

#include <memory>
#include <string>
#include <vector>

#include "drivers/postgres/connection/admin.hpp"
#include "drivers/postgres/connection/conninfo.hpp"
#include "drivers/postgres/connection/server_facts.hpp"

namespace isoprobe::postgres {

/// A database or schema of our own, dropped with this object. An advisory lock marks it as in use meanwhile.
class Scratch {
 public:
  /// `admin` is a spare connection, or null.
  Scratch(const ServerFacts& facts, std::unique_ptr<Admin> admin);
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  [[nodiscard]] const std::string& name() const { return name_; }
  /// The schema that unqualified names go to.
  [[nodiscard]] std::string schema() const { return facts_.scratch_databases ? "public" : name_; }
  [[nodiscard]] Conninfo conninfo() const;

  /// See Workspace::claim_server.
  void claim_server(bool alone);
  /// Makes our claim one to have the server alone, unless it is.
  void keep_others_out();
  void release_server();
  /// Ends the server processes that still work here, and their prepared transactions. Throws ServerFault if the server
  /// is gone.
  void evict();

 private:
  /// Takes the lock that keeps a sweep away, on `admin` or, if that is null, on a new connection.
  void mark_in_use(std::unique_ptr<Admin> admin);

  const ServerFacts& facts_;
  std::string name_;
  std::unique_ptr<Admin> admin_;
  std::string unlock_;        ///< The SQL that ends our claim on the server; empty if we have none.
  bool alone_ = false;        ///< That claim keeps all others out.
  bool server_gone_ = false;  ///< The last `evict` failed, so a drop is not worth trying.
};

/// Drops our role's scratch databases and schemas that no live run has marked, with their prepared transactions, and
/// returns their names.
std::vector<std::string> sweep_scratch(const ServerFacts& facts, Admin& admin);

}  // namespace isoprobe::postgres
