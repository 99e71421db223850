#pragma once

#include "runner/model/result.hpp"

namespace isoprobe {

inline constexpr const char* only_one_shard = "this is only one shard; merge them all with isoprobe report";

/// How far a search got that was cut short: "only all orders with at most 2 switches were covered".
[[nodiscard]] std::string covered_text(const OrderCounts& counts, const std::string& orders);

/// Sets `safe` of an explored result from its verdict, counts and coverage, and `reason` where that is null.
void decide_safety(Result& result);

/// Adds what another shard has found of the same exploration to `kept`, which has the better example.
void merge_explorations(Result& kept, const Result& other);

}  // namespace isoprobe
