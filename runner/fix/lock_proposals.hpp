#pragma once

#include <vector>

#include "runner/fix/edit.hpp"
#include "runner/fix/subject.hpp"

namespace isoprobe {

/// Adds the edits by which one program could guard one table. `number` is the program's position among all.
void propose_locks(const FixSubject& subject, const Program& program, std::size_t number, const Table& table,
                   std::vector<Edit>& edits);

}  // namespace isoprobe
