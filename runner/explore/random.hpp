#pragma once

#include <cstdint>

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

}  // namespace isoprobe
