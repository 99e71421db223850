#pragma once

#include <sys/types.h>

#include <vector>

namespace isoprobe {

/// Whether there was an instant, during this call, at which every thread of these processes and of their descendants
/// was asleep. A thread that only lacks a core is not, so the answer does not depend on the machine's load.
[[nodiscard]] bool are_asleep(const std::vector<pid_t>& roots);

}  // namespace isoprobe
