#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

/// What `scan` adds to a report.
namespace isoprobe {

struct RequestLine {
  std::string method;
  std::string path;

  [[nodiscard]] std::string text() const { return method + " " + path; }
};

/// Two routes that may race, or one with itself.
struct RoutePair {
  std::string id;                     ///< Of the routes alone, so it outlasts ids in paths and changes to the code.
  std::vector<RequestLine> requests;  ///< One of each, as they were recorded.

  /// "POST /a and POST /b", "POST /a twice"
  [[nodiscard]] std::string label() const {
    if (requests.empty()) return id;
    const std::string first = requests.front().text();
    return first == requests.back().text() ? first + " twice" : first + " and " + requests.back().text();
  }
};

struct ScanFinding {
  RoutePair pair;
  bool is_new = true;                ///< The baseline lacks it, or one of `also`.
  std::string cause = {};            ///< See RaceFinding.
  std::vector<RoutePair> also = {};  ///< Others that race for the same cause.
};

enum class PairStatus { raced, safe, bounded, not_judged };

/// What has become of one candidate.
struct PairReport {
  RoutePair pair;
  PairStatus status = PairStatus::not_judged;
  std::string reason = {};  ///< For the last two.
  std::uint64_t runs = 0;
  bool has_unjudged_requests = false;  ///< Result files do not hold it.
};

struct ScanCoverage {
  std::uint64_t requests = 0;
  std::uint64_t routes = 0;
  std::vector<PairReport> candidates = {};
  std::vector<std::string> notes = {};

  [[nodiscard]] std::uint64_t count(PairStatus status) const {
    const auto has_it = [&](const PairReport& candidate) { return candidate.status == status; };
    return static_cast<std::uint64_t>(std::count_if(candidates.begin(), candidates.end(), has_it));
  }
};

}  // namespace isoprobe
