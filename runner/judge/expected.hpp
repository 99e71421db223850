#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/engines.hpp"
#include "runner/judge/replay/observation.hpp"
#include "runner/model/result.hpp"
#include "runner/text/source.hpp"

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

/// The outcomes that one scenario should have.
class ExpectedFile {
 public:
  ExpectedFile() = default;
  /// Throws InputError.
  explicit ExpectedFile(const Source& source);

  /// Its status is `none` if the file says nothing of this strategy and server.
  [[nodiscard]] Expectation check(const std::string& strategy, const ServerIdentity& server,
                                  const Outcome& actual) const;
  /// Makes `outcome` the expected one. It goes into the server's range if there is one, and else stands for all
  /// versions. It gets the server's narrowest engine name, unless an entry under a wider one says the same.
  void set(const std::string& strategy, const ServerIdentity& server, const Outcome& actual);
  /// The whole file. Strategies with the same outcome share an entry.
  [[nodiscard]] std::string yaml() const;

  bool operator==(const ExpectedFile&) const = default;

 private:
  /// What one strategy should give on some servers.
  struct Entry {
    std::string strategy;
    std::string engine;
    std::vector<VersionRange> servers;  ///< None: all that no other entry names.
    Outcome outcome;

    bool operator==(const Entry&) const = default;
  };

  /// The position of the engine's entry whose range has the version, or else of its entry for all versions.
  [[nodiscard]] std::optional<std::size_t> find(const std::string& strategy, const std::string& engine,
                                                Version version) const;
  /// The same for the server's narrowest engine name that has one.
  [[nodiscard]] std::optional<std::size_t> find(const std::string& strategy, const ServerIdentity& server) const;

  std::vector<Entry> entries_;
};

}  // namespace isoprobe
