#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runner/text/source.hpp"

namespace isoprobe {

/// A test in the format of PostgreSQL's isolationtester.
struct Spec {
  struct Session {
    std::string name;
    std::optional<std::string> setup;
    std::optional<std::string> teardown;
  };
  struct Step {
    std::string name;
    std::size_t session = 0;
    std::string sql;
  };
  /// Holds back the report that a step is complete.
  struct Marker {
    enum class Kind { once, step, notices };
    Kind kind = Kind::once;
    std::size_t step = 0;
    std::size_t notices = 0;
  };
  struct Entry {
    std::size_t step = 0;
    std::vector<Marker> markers;
  };
  using Permutation = std::vector<Entry>;

  std::string name;  ///< The file's stem.
  std::vector<std::string> setups;
  std::optional<std::string> teardown;
  std::vector<Session> sessions;
  std::vector<Step> steps;
  std::vector<Permutation> permutations;  ///< None means all.

  /// The names of the steps that no listed permutation has, sorted.
  [[nodiscard]] std::vector<std::string> unused_steps() const;
};

/// Throws InputError.
[[nodiscard]] Spec read_spec(const Source& source);

}  // namespace isoprobe
