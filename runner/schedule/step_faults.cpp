#include "runner/schedule/step_faults.hpp"

#include <fmt/format.h>

#include "drivers/fault.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {

void refuse_unrun_step(const Scenario& scenario, std::size_t step, const std::string& fault) {
  throw RunFault(fmt::format("{} did not run, but is broken: {}", describe_step(scenario, step), fault));
}

std::string describe_step(const Scenario& scenario, std::size_t step) {
  return fmt::format("{}: step {} ({})", scenario.steps[step].origin, step + 1,
                     scenario.sessions[scenario.steps[step].session]);
}

std::string describe_error(const SqlError& error) {
  return squeeze(error.message) + (error.code.empty() ? "" : " (" + error.code + ")");
}

std::optional<std::string> into_fault(const Step& step, std::size_t columns) {
  if (step.into.size() <= columns) return std::nullopt;
  return fmt::format("'into' names {}, but the statement returns {}", counted(step.into.size(), "variable"),
                     counted(columns, "column"));
}

}  // namespace isoprobe
