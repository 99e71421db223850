#include "runner/race/run/lanes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <string_view>

#include "drivers/fault.hpp"
#include "runner/explore/search/path_queue.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

struct NamedLane {
  std::size_t program = 0;
  std::size_t lane = 0;
};

/// Zero if `text` does not start with one.
std::size_t take_number(std::string_view& text) {
  std::size_t number = 0;
  const char* end = std::from_chars(text.data(), text.data() + text.size(), number).ptr;
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return number;
}

NamedLane take_lane(std::string_view& text, std::size_t programs, const char* flag) {
  const auto program = static_cast<std::size_t>(text.front() - 'A');
  if (program >= programs) {
    throw InputError(printable(
        fmt::format("{}: '{}' is no command; they are A to {}", flag, text.front(), program_name(programs - 1))));
  }

  text.remove_prefix(1);
  if (!text.starts_with('.')) return {program, 0};

  text.remove_prefix(1);
  const std::size_t lane = take_number(text);
  if (lane == 0 || lane > limits::lanes)
    throw InputError(fmt::format("{}: a dot must lead to a number from 1 to {}, as in A.2", flag, limits::lanes));
  return {program, lane - 1};
}

Pauses read_pauses(const Lanes& lanes, const std::vector<std::string>& texts) {
  Pauses pauses;
  for (const std::string& text : texts) {
    const auto refuse = [&] {
      return InputError(printable(fmt::format("--pause: '{}' is not like 'A2=after row 1 in stock'", text)));
    };
    if (text.find('=') == std::string::npos || text.starts_with('=')) throw refuse();

    std::string_view rest = text;
    const NamedLane named = take_lane(rest, lanes.programs, "--pause");
    if (rest.starts_with(':')) rest.remove_prefix(1);
    const std::size_t step = take_number(rest);
    const std::optional<PausePoint> place =
        rest.starts_with('=') ? PausePoint::parse(std::string(rest.substr(1))) : std::nullopt;
    if (!place || step == 0 || step > limits::steps || named.lane >= lanes.per_program) throw refuse();

    pauses[(lanes.first_of(named.program) + named.lane) * limits::steps + step - 1].push_back(*place);
  }
  return pauses;
}

}  // namespace

std::string Lanes::name_of(std::size_t session) const {
  const std::size_t lane = session % per_program;
  return program_name(program_of(session)) + (lane == 0 ? "" : fmt::format(".{}", lane + 1));
}

Scenario Lanes::scenario_of(Scenario setting) const {
  setting.name = setting.anomaly = "race";
  setting.fixture.has_unknown_steps = true;
  setting.sessions = {};
  setting.steps = {};
  setting.transactions = {};
  setting.notes = {};
  for (std::size_t session = 0; session < sessions(); ++session) {
    setting.sessions.push_back(name_of(session));
    Step step;
    step.session = session;
    setting.steps.insert(setting.steps.end(), limits::steps, step);
  }
  setting.written = {written_order(setting)};
  return setting;
}

Order Lanes::serial_order(const Scenario& scenario, const std::vector<std::size_t>& order) const {
  std::vector<std::size_t> all;
  for (const std::size_t program : order) {
    for (std::size_t lane = 0; lane < per_program; ++lane) all.push_back(first_of(program) + lane);
  }
  return one_at_a_time(scenario, all);
}

WrittenOrder write_order(const Lanes& lanes, const Trace& trace) {
  WrittenOrder order;
  for (const TracedStart& start : trace.starts) order.letters += lanes.name_of(Lanes::session_of(start.step));
  for (const PassedPoint& passed : trace.places) {
    if (!passed.stopped) continue;

    const std::string name = lanes.name_of(Lanes::session_of(passed.step));
    order.pauses.push_back(fmt::format("{}{}{}={}", name, name.size() > 1 ? ":" : "", passed.step % limits::steps + 1,
                                       passed.place.text()));
  }
  return order;
}

Lanes lanes_for(std::size_t programs, const WrittenOrder& order) {
  Lanes lanes{programs};
  for (std::string_view rest = order.letters; !rest.empty();)
    lanes.per_program = std::max(lanes.per_program, take_lane(rest, programs, "--order").lane + 1);
  return lanes;
}

Schedule read_order(const Lanes& lanes, const Scenario& scenario, const WrittenOrder& order) {
  Schedule schedule{{}, read_pauses(lanes, order.pauses)};
  Schedule all = schedule;
  complete_schedule(scenario, 0, all);

  // Each name takes the first of its session's starts that is left.
  for (std::string_view rest = order.letters; !rest.empty();) {
    const NamedLane named = take_lane(rest, lanes.programs, "--order");
    const std::size_t session = lanes.first_of(named.program) + named.lane;
    const auto next = std::find_if(all.order.begin(), all.order.end(),
                                   [&](std::size_t step) { return Lanes::session_of(step) == session; });
    if (next == all.order.end())
      throw InputError(fmt::format("--order has more steps of {} than it can have", lanes.name_of(session)));

    schedule.order.push_back(*next);
    all.order.erase(next);
  }

  complete_schedule(scenario, 0, schedule);
  return schedule;
}

}  // namespace isoprobe
