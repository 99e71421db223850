#pragma once

#include <map>
#include <string>
#include <vector>

#include "runner/judge/versions.hpp"
#include "runner/model/result.hpp"
#include "runner/schedule/scenario_runner.hpp"

namespace isoprobe {

/// Finds the edges of the serialization graph. Writes are ordered by the versions of a traced run. A read depends on
/// a change only if its statement, tried on the rows with and without that change, comes out differently.
class DependencyFinder {
 public:
  explicit DependencyFinder(ScenarioRunner& runner) : runner_(runner) {}

  [[nodiscard]] std::vector<Edge> edges(const History& traced, bool transactions);

 private:
  struct Reading;

  void add_reads(const History& traced, const VersionOrder& versions, std::size_t step, std::vector<Edge>& edges);
  [[nodiscard]] bool reproduce(Reading& reading, const std::vector<const Change*>& unseen,
                               std::vector<const Change*>& caught_up);
  void add_half_seen(const Reading& reading, const VersionOrder& versions, std::vector<Edge>& edges);
  void walk(const Reading& reading, const std::vector<const Change*>& changes, bool seen, std::vector<Edge>& edges);
  [[nodiscard]] std::optional<std::string> outcome(const Reading& reading, const State& state);
  [[nodiscard]] Edge edge(const char* kind, std::size_t from_step, std::size_t to_step, const Change& change);

  ScenarioRunner& runner_;
  std::map<std::string, std::optional<std::string>> outcomes_;
  Clock::time_point deadline_;
};

}  // namespace isoprobe
