#pragma once

#include <map>
#include <string>

#include "runner/model/history.hpp"

namespace isoprobe {

/// For each variable, its literal until a step sets it: a NULL of the right type.
using Unset = std::map<std::string, std::string>;

/// Fills in the variables of one run.
class Variables {
 public:
  /// In a replay of `original`, a value that the replay has not produced itself is the one that the original used.
  Variables(const Scenario& scenario, const Dialect& dialect, Evaluator& evaluator, const Unset& unset,
            History& history, const History* original)
      : scenario_(scenario),
        dialect_(dialect),
        evaluator_(evaluator),
        unset_(unset),
        history_(history),
        original_(original) {}

  /// The SQL as `step` sees it, noting the values in its record. No step: as `occurs_if` sees it.
  [[nodiscard]] std::string fill(const Template& sql, std::optional<std::size_t> step);

 private:
  [[nodiscard]] Input current(const Template::Placeholder& placeholder, std::optional<std::size_t> step) const;
  [[nodiscard]] std::optional<Input> as_in_original(const std::string& name, std::size_t step) const;
  [[nodiscard]] Input latest_value(const std::string& name, std::optional<std::size_t> step) const;
  [[nodiscard]] bool has_waited(std::size_t session) const;
  [[nodiscard]] bool last_transaction_committed(std::size_t session) const;

  const Scenario& scenario_;
  const Dialect& dialect_;
  Evaluator& evaluator_;
  const Unset& unset_;
  History& history_;
  const History* original_;
};

}  // namespace isoprobe
