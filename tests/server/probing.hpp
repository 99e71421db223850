#pragma once

#include <string>

#include "runner/batch/cells.hpp"
#include "runner/explore/exploration.hpp"
#include "tests/reading.hpp"

/// One throwaway cluster serves all the tests.
namespace isoprobe {

/// Calls `work` with a worker on it.
void with_worker(const std::function<void(Worker&)>& work);

/// Does what `explore` does.
Result explore_all(const std::string& yaml, const std::string& strategy, const ExploreOptions& options = {20'000, 1});
Result explore_all(const Scenario& scenario, const std::string& strategy, const ExploreOptions& options);

/// Runs a scenario in its written order.
Result probe(const std::string& yaml, const std::string& strategy);

/// The verdict, then the aborts: "prevented T2:40001". An error comes with its reason.
std::string outcome(const std::string& yaml, const std::string& strategy);

/// Every statement that was sent for a step, joined by " | ".
std::string sent_for(const Result& result, std::size_t step);

/// A scenario in which T1 and T2 begin, take turns at each of `steps` and commit. In them, @ is the session's number,
/// and a line break leads to the step's keys.
std::string in_turns(const std::string& setup, const std::vector<std::string>& steps);

}  // namespace isoprobe
