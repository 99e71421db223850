#pragma once

#include <cstddef>
#include <set>
#include <string>

namespace isoprobe {

/// The part of a workspace that stands in for other sessions' locks, so that a step of a serial replay can pass over
/// the same rows, and be refused the same try-locks, as in the run.
class LockHolder {
 public:
  /// In a form that only the driver can read.
  using Locks = std::set<std::string>;

  virtual ~LockHolder() = default;

  /// The rows of `tables` that any session has locked, and the user locks of all sessions but `session`.
  /// Every session must be idle, blocked or paused.
  [[nodiscard]] virtual Locks held_locks(const std::set<std::string>& tables, std::size_t session) = 0;

  /// Takes those of them that are free, until `release`.
  virtual void hold(const Locks& locks) = 0;
  /// It does nothing if none are held.
  virtual void release() = 0;
};

}  // namespace isoprobe
