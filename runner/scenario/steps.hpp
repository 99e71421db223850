#pragma once

#include <cstddef>
#include <set>
#include <string>

#include "drivers/dialect.hpp"
#include "runner/model/scenario.hpp"
#include "runner/scenario/sql_text.hpp"
#include "runner/scenario/transaction_grouper.hpp"
#include "runner/text/source.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {

/// Fills in the sessions, steps, transactions and written order of `scenario` from its `steps` list, and returns the
/// names that they define. `retries` is for the transactions that have no `retry` of their own. Throws InputError.
Names read_steps(const Source& source, const Node& list, const Dialect& dialect,
                 const std::set<std::string>& schema_words, const RetryKeys& retry, Scenario& scenario);

}  // namespace isoprobe
