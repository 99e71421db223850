#pragma once

#include <memory>
#include <string>
#include <vector>

#include "drivers/interrupt.hpp"
#include "drivers/postgres/connection/conninfo.hpp"
#include "drivers/reply.hpp"

namespace isoprobe::postgres {

/// A blocking libpqxx connection for administration. A watchdog bounds each call, which libpqxx cannot.
/// Signals do not stop it, so that it can still clean up after one.
class Admin {
 public:
  /// Throws ServerFault.
  explicit Admin(const Conninfo& conninfo);
  ~Admin();

  /// The rows of the last statement. Throws RunFault if the server refuses it, and ServerFault if it does not answer.
  std::vector<Row> query(const std::string& sql, Duration limit);
  /// The same for a single value; empty for NULL or no row.
  std::string value(const std::string& sql, Duration limit);
  /// Whether the server accepts `sql`.
  bool accepts(const std::string& sql, Duration limit);
  /// The process id that came with the connection.
  [[nodiscard]] int announced_pid() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace isoprobe::postgres
