#include "runner/race/written_order.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "drivers/fault.hpp"
#include "runner/explore/path_schedule.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

std::size_t turns_per_program(const Scenario& turns) { return turns.steps.size() / turns.sessions.size(); }

std::size_t program_of_letter(const Scenario& turns, char letter, const char* flag) {
  const auto program = static_cast<std::size_t>(letter - 'A');
  if (program < turns.sessions.size()) return program;
  throw InputError(
      printable(fmt::format("{}: '{}' is no command; they are A to {}", flag, letter, turns.sessions.back())));
}

Pauses read_pauses(const Scenario& turns, const std::vector<std::string>& texts) {
  Pauses pauses;
  for (const std::string& text : texts) {
    const std::size_t sign = text.find('=');
    const std::optional<Place> place = sign == std::string::npos ? std::nullopt : Place::parse(text.substr(sign + 1));
    std::size_t turn = 0;
    if (place && sign > 0) std::from_chars(text.data() + 1, text.data() + sign, turn);
    if (!place || turn == 0 || turn > turns_per_program(turns)) {
      throw InputError(printable(fmt::format("--pause: '{}' is not like 'A2=after row 1 in stock'", text)));
    }
    pauses[program_of_letter(turns, text.front(), "--pause") * turns_per_program(turns) + turn - 1].push_back(*place);
  }
  return pauses;
}

}  // namespace

WrittenOrder write_order(const Scenario& turns, const Trace& trace) {
  WrittenOrder order;
  for (const TracedStart& start : trace.starts) order.turns += turns.session_of(start.step);
  for (const PassedPlace& passed : trace.places) {
    if (!passed.stopped) continue;
    order.pauses.push_back(fmt::format("{}{}={}", turns.session_of(passed.step),
                                       passed.step % turns_per_program(turns) + 1, passed.place.text()));
  }
  return order;
}

Schedule read_order(const Scenario& turns, const WrittenOrder& order) {
  Schedule schedule{{}, read_pauses(turns, order.pauses)};
  Schedule all = schedule;
  complete_schedule(turns, 0, all);

  // Each letter takes the first of its program's starts that is left.
  for (const char letter : order.turns) {
    const std::size_t program = program_of_letter(turns, letter, "--order");
    const auto next = std::find_if(all.order.begin(), all.order.end(),
                                   [&](std::size_t step) { return turns.steps[step].session == program; });
    if (next == all.order.end()) throw InputError(fmt::format("--order has more turns of {} than it can have", letter));

    schedule.order.push_back(*next);
    all.order.erase(next);
  }

  complete_schedule(turns, 0, schedule);
  return schedule;
}

}  // namespace isoprobe
