#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "runner/judge/observation.hpp"
#include "runner/model/result.hpp"

namespace isoprobe {

/// A run as an expected file holds it: lines such as "step 4 T2" → "waits for T1, then UPDATE 1".
struct Outcome {
  struct Line {
    std::string key;  ///< "verdict", "serializable", "aborts", "step NUMBER SESSION" or "table NAME".
    std::string value;
    std::string comment = {};  ///< A step's SQL. It is no part of a comparison.
    bool unchanged = false;    ///< A table as the setup left it. It is not written, and is compared only if expected.

    [[nodiscard]] bool is_step() const { return key.starts_with("step"); }
    bool operator==(const Line& other) const { return key == other.key && value == other.value; }
  };

  std::vector<Line> lines;

  /// Null if no line has this key.
  [[nodiscard]] const Line* find(std::string_view key) const;
  bool operator==(const Outcome&) const = default;
};

/// `observation` has every step and then the final tables.
[[nodiscard]] Outcome outcome_of(const Result& result, const Observation& observation);

/// Where time-outs found a wait, so that nobody is named, any session will do.
[[nodiscard]] std::vector<Expectation::Difference> outcome_differences(const Outcome& expected, const Outcome& actual);

}  // namespace isoprobe
