#pragma once

#include <cstdint>
#include <set>
#include <string>

#include "runner/explore/predict/pause_rules.hpp"

namespace isoprobe {

/// A number from the environment, for the longer runs that the docs report.
std::uint64_t setting(const char* name, std::uint64_t otherwise);

/// A set of `fuzz`, cut down to so many sessions with so many statements.
std::string random_yaml(std::uint64_t seed, std::uint64_t number, std::size_t sessions, std::size_t statements);

/// All that a run leaves for the application to see: each step's result, and the tables.
std::string visible_result(const Scenario& scenario, const History& run);

struct WholeSearchOptions {
  bool reduces = true;
  PauseRules::Points places = PauseRules::Points::that_matter;
  std::uint64_t most_runs = setting("ISOPROBE_MOST_RUNS", 150);
};

/// What all the classes of a scenario come to, those that interrupt a step included.
struct WholeSearch {
  std::set<std::string> results_without_abort;
  std::set<std::string> causes;
  std::size_t classes = 0;
  bool occurred = false;
  bool diverged = false;
  bool refuted = false;
  bool too_large = false;  ///< It was given up, to keep the test quick.
};

WholeSearch search_wholly(const std::string& yaml, const Strategy& strategy, const WholeSearchOptions& options);

}  // namespace isoprobe
