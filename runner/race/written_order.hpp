#pragma once

#include <string>
#include <vector>

#include "runner/model/trace.hpp"

namespace isoprobe {

/// One order of programs, as a user can write it down.
struct WrittenOrder {
  std::string turns;                ///< The program of each start, by its letter: "ABBA".
  std::vector<std::string> pauses;  ///< "A2=after row 1 in stock": the second turn of A stops there.
};

// For `turns`, see `with_programs`.

[[nodiscard]] WrittenOrder write_order(const Scenario& turns, const Trace& trace);

/// After the written turns, the programs finish one by one. Throws InputError.
[[nodiscard]] Schedule read_order(const Scenario& turns, const WrittenOrder& order);

}  // namespace isoprobe
