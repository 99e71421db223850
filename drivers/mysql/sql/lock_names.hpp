#pragma once

#include <string>

namespace isoprobe::mysql {

/// The names of GET_LOCK are shared by the whole server. This gives a scratch database names of its own, so that its
/// steps meet neither another run's locks nor an application's.
class LockNames {
 public:
  /// A name may have only 64 characters, so each becomes the `prefix`, of up to 8, and a hash.
  LockNames(const std::string& prefix, bool ignores_case);

  /// `sql` with such a name in each call of a lock function.
  [[nodiscard]] std::string apply(const std::string& sql) const;
  /// A column's name or a message as it would be without `apply`.
  [[nodiscard]] std::string hide(std::string text) const;

 private:
  std::string opening_;
};

}  // namespace isoprobe::mysql
