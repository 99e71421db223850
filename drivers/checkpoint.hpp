#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "drivers/evaluator.hpp"
#include "drivers/reply.hpp"

namespace isoprobe {

/// The rows and sequences of a scratch space at one moment.
///
/// It is a plain value, so it serves any workspace whose setup makes the same tables. It holds no schema: what DDL has
/// done before it must be added to that setup.
struct Checkpoint {
  /// A large table is partial. One that has not changed since the checkpoint before is shared with that.
  std::vector<std::shared_ptr<const TableRows>> tables;
  std::map<std::string, SequenceState> sequences;  ///< By name.

  [[nodiscard]] Tables rows() const {
    Tables all;
    for (const auto& table : tables) all.push_back(*table);
    return all;
  }
};

}  // namespace isoprobe
