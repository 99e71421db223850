#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "runner/scenario/draft.hpp"

namespace isoprobe {

/// A few transactions to be tried against each other, in a form that is easy to take apart.
struct TransactionSet {
  /// What one session does.
  struct Member {
    std::vector<std::string> statements;
    bool commits = true;
    bool lone = false;  ///< It has no `begin`, so each statement is a transaction.
  };

  std::vector<std::string> setup;
  std::vector<Member> members;

  /// The transactions one after another.
  [[nodiscard]] Draft draft(const Dialect& dialect) const;
  /// Every set that lacks one transaction, statement, rollback or line of the setup; the biggest cuts first.
  [[nodiscard]] std::vector<TransactionSet> smaller() const;
};

/// The set with this number, which is the same on every machine.
[[nodiscard]] TransactionSet random_set(const FuzzVocabulary& vocabulary, std::uint64_t seed, std::uint64_t number);

}  // namespace isoprobe
