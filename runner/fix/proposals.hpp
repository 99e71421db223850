#pragma once

#include <vector>

#include "runner/fix/edit.hpp"
#include "runner/fix/subject.hpp"

namespace isoprobe {

/// Every edit that an expert might try: first the transactions, then the locks table by table, then levels and retries.
[[nodiscard]] std::vector<Edit> propose_edits(const FixSubject& subject, const std::vector<Program>& programs,
                                              const Strategy& strategy);

}  // namespace isoprobe
