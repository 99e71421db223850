#pragma once

#include <cstddef>
#include <string>

#include "runner/judge/versions.hpp"
#include "runner/model/result.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// Makes each kind of edge of the serialization graph, with the sentence that explains it.
class EdgeFactory {
 public:
  /// `tables` are those that a RowId counts in.
  EdgeFactory(const Scenario& scenario, const Tables& tables) : scenario_(scenario), tables_(tables) {}

  /// ww: `later` made the next version of the row.
  [[nodiscard]] Edge overwritten(const Change& earlier, const Change& later) const;
  /// wr: `step` saw the change.
  [[nodiscard]] Edge seen(const Change& change, std::size_t step) const;
  /// rw: `step` did not see the change.
  [[nodiscard]] Edge missed(const Change& change, std::size_t step) const;
  /// rw: `step` wrote over the change, but chose its rows without it.
  [[nodiscard]] Edge half_seen(const Change& change, std::size_t step) const;
  /// One session ran both.
  [[nodiscard]] Edge same_session(const Transaction& earlier, const Transaction& later) const;

 private:
  [[nodiscard]] Edge unexplained(const char* kind, std::size_t from_step, std::size_t to_step,
                                 const Change& change) const;
  /// "changed test (1, 10) to (1, 11)"
  [[nodiscard]] std::string describe(const Change& change) const;

  const Scenario& scenario_;
  const Tables& tables_;
};

}  // namespace isoprobe
