#include "runner/race/written_order.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "drivers/fault.hpp"
#include "runner/explore/search/path_queue.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

std::size_t steps_per_program(const Scenario& scenario) { return scenario.steps.size() / scenario.sessions.size(); }

std::size_t program_of_letter(const Scenario& scenario, char letter, const char* flag) {
  const auto program = static_cast<std::size_t>(letter - 'A');
  if (program < scenario.sessions.size()) return program;
  throw InputError(
      printable(fmt::format("{}: '{}' is no command; they are A to {}", flag, letter, scenario.sessions.back())));
}

Pauses read_pauses(const Scenario& scenario, const std::vector<std::string>& texts) {
  Pauses pauses;
  for (const std::string& text : texts) {
    const std::size_t sign = text.find('=');
    const std::optional<PausePoint> place =
        sign == std::string::npos ? std::nullopt : PausePoint::parse(text.substr(sign + 1));
    std::size_t step = 0;
    if (place && sign > 0) std::from_chars(text.data() + 1, text.data() + sign, step);
    if (!place || step == 0 || step > steps_per_program(scenario)) {
      throw InputError(printable(fmt::format("--pause: '{}' is not like 'A2=after row 1 in stock'", text)));
    }
    pauses[program_of_letter(scenario, text.front(), "--pause") * steps_per_program(scenario) + step - 1].push_back(
        *place);
  }
  return pauses;
}

}  // namespace

WrittenOrder write_order(const Scenario& scenario, const Trace& trace) {
  WrittenOrder order;
  for (const TracedStart& start : trace.starts) order.letters += scenario.session_of(start.step);
  for (const PassedPoint& passed : trace.places) {
    if (!passed.stopped) continue;
    order.pauses.push_back(fmt::format("{}{}={}", scenario.session_of(passed.step),
                                       passed.step % steps_per_program(scenario) + 1, passed.place.text()));
  }
  return order;
}

Schedule read_order(const Scenario& scenario, const WrittenOrder& order) {
  Schedule schedule{{}, read_pauses(scenario, order.pauses)};
  Schedule all = schedule;
  complete_schedule(scenario, 0, all);

  // Each letter takes the first of its program's starts that is left.
  for (const char letter : order.letters) {
    const std::size_t program = program_of_letter(scenario, letter, "--order");
    const auto next = std::find_if(all.order.begin(), all.order.end(),
                                   [&](std::size_t step) { return scenario.steps[step].session == program; });
    if (next == all.order.end()) throw InputError(fmt::format("--order has more steps of {} than it can have", letter));

    schedule.order.push_back(*next);
    all.order.erase(next);
  }

  complete_schedule(scenario, 0, schedule);
  return schedule;
}

}  // namespace isoprobe
