#pragma once

#include <string>
#include <vector>

#include "runner/model/history.hpp"

namespace isoprobe {

/// One order of programs, as a user can write it down.
struct WrittenOrder {
  std::string letters;              ///< The program of each start, by its letter: "ABBA".
  std::vector<std::string> pauses;  ///< "A2=after row 1 in stock": the second step of A stops there.
};

// For `steps`, see `with_programs`.

[[nodiscard]] WrittenOrder write_order(const Scenario& scenario, const Trace& trace);

/// After the written steps, the programs finish one by one. Throws InputError.
[[nodiscard]] Schedule read_order(const Scenario& scenario, const WrittenOrder& order);

}  // namespace isoprobe
