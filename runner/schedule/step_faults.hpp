#pragma once

#include <optional>
#include <string>

#include "drivers/fault.hpp"
#include "runner/model/scenario.hpp"

/// How errors speak of steps.
namespace isoprobe {

/// "file:line: step 3 (T1)"
[[nodiscard]] std::string describe_step(const Scenario& scenario, std::size_t step);

/// The message on one line, then the code in brackets.
[[nodiscard]] std::string describe_error(const SqlError& error);

/// Why a reply with so many columns cannot go `into` the step's variables, if it cannot.
[[nodiscard]] std::optional<std::string> into_fault(const Step& step, std::size_t columns);

/// Throws RunFault for a step that the run did not send and that could never work.
[[noreturn]] void refuse_unrun_step(const Scenario& scenario, std::size_t step, const std::string& fault);

}  // namespace isoprobe
