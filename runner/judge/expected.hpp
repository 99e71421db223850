#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "drivers/engines.hpp"
#include "runner/judge/outcome.hpp"
#include "runner/model/result.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {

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
