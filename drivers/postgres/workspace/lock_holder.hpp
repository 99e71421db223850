#pragma once

#include "drivers/lock_holder.hpp"
#include "drivers/postgres/workspace/connected_scratch.hpp"

namespace isoprobe::postgres {

/// Holds locks in a transaction of the control connection. A lock is the statement that takes it without waiting.
class PostgresLockHolder final : public LockHolder {
 public:
  explicit PostgresLockHolder(ConnectedScratch& space) : space_(space) {}

  [[nodiscard]] Locks held_locks(const std::set<std::string>& tables, std::size_t session) override;
  void hold(const Locks& locks) override;
  void release() override;

 private:
  /// Adds the first cell of each row of the query. Nothing if a session has locked its whole table.
  void add_answers(const std::string& query, Locks& locks);

  ConnectedScratch& space_;
};

}  // namespace isoprobe::postgres
