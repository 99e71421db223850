#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "runner/scan/recording.hpp"

namespace isoprobe {

/// Two recorded requests, to be raced from the checkpoint of the first. They may be the same.
struct Meeting {
  const RecordedRequest* host = nullptr;
  const RecordedRequest* guest = nullptr;
  /// For a guest who cannot act there, as one who logs in later: the guest's checkpoint as it would be had the host's
  /// request not come yet. Null if what came between may depend on that request.
  std::shared_ptr<const Checkpoint> postponed = nullptr;

  [[nodiscard]] bool has_two_callers() const { return host->caller != guest->caller; }
};

/// A route that writes, with itself; or two routes with requests that conflict.
struct Candidate {
  std::string id;
  std::vector<Meeting> meetings;  ///< The likeliest to race first.
  std::size_t left_out = 0;       ///< Further meetings, for which there was no room.
};

/// The likeliest to race first. They point into the recording.
///
/// Requests of one *shape* have the same route, status and statements. A request meets a copy of itself if it is the
/// first or the last of its shape. Of all pairs with the same two shapes, one of a single caller and one of two callers
/// meet, from the checkpoint of either: those that have the most values in common. The two callers may then be one
/// user who has logged in twice, so the two that came closest in time meet as well.
[[nodiscard]] std::vector<Candidate> candidates_of(const Recording& recording, const Dialect& dialect);

}  // namespace isoprobe
