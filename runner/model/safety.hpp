#pragma once

#include "runner/model/result.hpp"

namespace isoprobe {

/// Sets `safe` of an explored result from its verdict, counts and coverage, and `reason` where that is null.
void decide_safety(Result& result);

/// Adds what another shard has found of the same exploration to `kept`, which has the better example.
void merge_explorations(Result& kept, const Result& other);

}  // namespace isoprobe
