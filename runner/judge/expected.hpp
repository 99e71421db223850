#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "drivers/version.hpp"
#include "runner/judge/observation.hpp"
#include "runner/model/result.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {

/// A run as an expected file holds it: lines such as "step 4" → "waits for T1, then UPDATE 1".
struct Outcome {
  struct Line {
    std::string key;
    std::string value;
    std::string comment = {};

    bool operator==(const Line& other) const { return key == other.key && value == other.value; }
  };

  std::vector<Line> lines;

  bool operator==(const Outcome&) const = default;
};

/// `observation` has every step and then the final tables.
[[nodiscard]] Outcome outcome_of(const Result& result, const Observation& observation);

/// The outcomes that one scenario should have.
class ExpectedFile {
 public:
  ExpectedFile() = default;
  /// Throws InputError.
  explicit ExpectedFile(const Source& source);

  /// Where time-outs found a wait, so that nobody is named, any session will do.
  [[nodiscard]] Expectation check(const std::string& strategy, Version server, const Outcome& actual) const;
  /// Makes `outcome` the expected one. It goes into the server's range if there is one, and else stands for all.
  void set(const std::string& strategy, Version server, const Outcome& outcome);
  [[nodiscard]] std::string yaml() const;

  bool operator==(const ExpectedFile&) const = default;

 private:
  struct Entry {
    std::string strategy;
    std::vector<VersionRange> servers;  ///< None: all that no other entry names.
    Outcome outcome;

    bool operator==(const Entry&) const = default;
  };

  [[nodiscard]] std::optional<std::size_t> find(const std::string& strategy, Version server) const;

  std::vector<Entry> entries_;
};

}  // namespace isoprobe
