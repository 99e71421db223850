#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "drivers/limits.hpp"
#include "drivers/sessions.hpp"
#include "runner/model/history.hpp"

namespace isoprobe {

/// "A", "B"
[[nodiscard]] inline std::string program_name(std::size_t program) { return {static_cast<char>('A' + program)}; }

/// How programs become sessions for the scheduler.
///
/// A program that has several statements under way at once, by threads or by Promise.all, has a lane for each. A lane
/// is a session, and its step n is whatever it sends nth. Most programs only use their first.
struct Lanes {
  std::size_t programs = 0;
  std::size_t per_program = 1;

  [[nodiscard]] std::size_t sessions() const { return programs * per_program; }
  [[nodiscard]] std::size_t first_of(std::size_t program) const { return program * per_program; }
  [[nodiscard]] std::size_t program_of(std::size_t session) const { return session / per_program; }
  [[nodiscard]] static std::size_t session_of(std::size_t step) { return step / limits::steps; }
  [[nodiscard]] std::size_t program_of_step(std::size_t step) const { return program_of(session_of(step)); }
  /// "A", "A.2"
  [[nodiscard]] std::string name_of(std::size_t session) const;

  /// `setting` with these sessions. Each has as many steps as a scenario may, and a run uses those it needs.
  [[nodiscard]] Scenario scenario_of(Scenario setting) const;
  /// The order in which these programs run one at a time.
  [[nodiscard]] Order serial_order(const Scenario& scenario, const std::vector<std::size_t>& order) const;
};

/// One order of programs, as a user can write it down.
struct WrittenOrder {
  std::string letters;              ///< The session of each start: "ABBA", "AA.2B".
  std::vector<std::string> pauses;  ///< "A2=after row 1 in stock": the second step of A stops there. Also "A.2:1=…".
};

[[nodiscard]] WrittenOrder write_order(const Lanes& lanes, const Trace& trace);

/// After the written steps, the programs finish one by one. Throws InputError.
[[nodiscard]] Schedule read_order(const Lanes& lanes, const Scenario& scenario, const WrittenOrder& order);

/// The lanes that so many programs need for the order. Throws InputError.
[[nodiscard]] Lanes lanes_for(std::size_t programs, const WrittenOrder& order);

}  // namespace isoprobe
