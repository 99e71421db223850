#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "runner/text/source.hpp"

namespace isoprobe {

/// A test in the format of PostgreSQL's isolationtester.
struct Spec {
  /// One connection, with the SQL that it runs before and after each permutation.
  struct Session {
    std::string name;
    std::optional<std::string> setup;
    std::optional<std::string> teardown;
  };

  struct Step {
    std::string name;
    std::size_t session = 0;  ///< An index into `sessions`.
    std::string sql;
  };

  /// Holds back the report that a step is complete.
  struct Marker {
    enum class Kind {
      once,     ///< `(*)`: the step is reported as waiting as soon as it is sent.
      step,     ///< `(other)`: it is not complete while the other step runs.
      notices,  ///< `(other notices 2)`: nor until the other step's session has had that many more notices.
    };

    Kind kind = Kind::once;
    std::size_t step = 0;  ///< The other step, as an index into `steps`.
    std::size_t notices = 0;
  };

  /// A step at its place in a permutation.
  struct Entry {
    std::size_t step = 0;  ///< An index into `steps`.
    std::vector<Marker> markers;
  };
  using Permutation = std::vector<Entry>;

  std::string name;                     ///< The file's stem.
  std::vector<std::string> setups;      ///< Run before each permutation, outside the sessions.
  std::optional<std::string> teardown;  ///< Run after each, likewise.
  std::vector<Session> sessions;
  std::vector<Step> steps;                ///< Session by session, as in the file.
  std::vector<Permutation> permutations;  ///< None means all.

  /// The names of the steps that no listed permutation has, sorted.
  [[nodiscard]] std::vector<std::string> unused_steps() const;
};

/// Throws InputError.
[[nodiscard]] Spec read_spec(const Source& source);

}  // namespace isoprobe
