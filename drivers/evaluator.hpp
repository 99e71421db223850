#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "drivers/catalog.hpp"
#include "drivers/reply.hpp"

namespace isoprobe {

struct SequenceState {
  std::int64_t value = 0;
  bool taken = false;  ///< Whether `value` has been given out already.

  auto operator<=>(const SequenceState&) const = default;
};

/// By position in Catalog::sequences.
using SequenceStates = std::map<std::size_t, SequenceState>;

/// Each sequence as a table of one row, to be compared like any other.
[[nodiscard]] inline Tables sequence_rows(const Catalog& catalog, const SequenceStates& states) {
  Tables tables;
  for (const auto& [sequence, state] : states) {
    tables.push_back({catalog.sequences.at(sequence),
                      {"last_value", "is_called"},
                      {{std::to_string(state.value), state.taken ? "t" : "f"}}});
  }
  return tables;
}

/// A query for whether an SQL boolean is true. The line break ends any comment at the end of the condition.
[[nodiscard]] inline std::string condition_query(const std::string& condition) {
  return "select (" + condition + "\n) is true";
}

/// What a run has left.
struct Ending {
  Tables tables;
  std::optional<bool> holds;  ///< The condition's answer, if there was one.
  std::optional<SqlError> condition_error;
};

/// The part of a workspace that looks at a run from outside its sessions, where no snapshot or lock is disturbed.
/// With `Setup` and `Sessions`, it is all that a verdict needs.
class Evaluator {
 public:
  virtual ~Evaluator() = default;

  /// Evaluates an SQL boolean. NULL is false. Throws RunFault.
  [[nodiscard]] virtual bool holds(const std::string& condition) = 0;
  /// A quoted, typed literal.
  [[nodiscard]] virtual std::string literal(const Value& value, unsigned type) = 0;
  /// Ends a run: evaluates `condition` like `holds`, unless it is empty, and reads the committed rows of every table.
  [[nodiscard]] virtual Ending finish(const std::string& condition) = 0;
  /// How many notifications the session has received since the reset, those on their way to it included.
  [[nodiscard]] virtual std::size_t notifications(std::size_t session) = 0;

  /// Nothing if a session's lock keeps a sequence from being read.
  [[nodiscard]] virtual std::optional<SequenceStates> sequences() = 0;
  virtual void set_sequences(const SequenceStates& states) = 0;
};

}  // namespace isoprobe
