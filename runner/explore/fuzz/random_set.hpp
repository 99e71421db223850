#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "runner/scenario/draft.hpp"

namespace isoprobe {

/// SplitMix64. The standard distributions differ between libraries, and a seed must mean the same everywhere.
class Random {
 public:
  /// One seed gives any number of independent streams.
  Random(std::uint64_t seed, std::uint64_t stream) : state_(scramble(scramble(seed) + stream)) {}

  /// SplitMix64's output function, with its published constants: each bit of `x` affects every bit of the result.
  [[nodiscard]] static constexpr std::uint64_t scramble(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27U)) * 0x94D049BB133111EBU;
    return x ^ (x >> 31U);
  }

  std::uint64_t next() {
    state_ += golden_gamma;
    return scramble(state_);
  }

  /// A number from 0 to `bound` - 1.
  std::uint64_t below(std::uint64_t bound) { return next() % bound; }

 private:
  /// 2^64 divided by the golden ratio. It is odd, so the state takes every value before it repeats.
  static constexpr std::uint64_t golden_gamma = 0x9E3779B97F4A7C15U;

  std::uint64_t state_;
};

/// A few transactions to be tried against each other, in a form that is easy to take apart.
struct TransactionSet {
  /// What one session does.
  struct Member {
    std::vector<std::string> statements;
    bool commits = true;
    bool autocommit = false;  ///< It has no `begin`, so each statement is a transaction.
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
