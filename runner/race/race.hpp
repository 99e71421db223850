#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "runner/batch/workers.hpp"
#include "runner/model/history.hpp"
#include "runner/model/result.hpp"
#include "runner/race/program_runner.hpp"
#include "runner/scenario/draft.hpp"

namespace isoprobe {

/// One order of programs, as a user can write it down.
struct WrittenOrder {
  std::string letters;              ///< The program of each start, by its letter: "ABBA".
  std::vector<std::string> pauses;  ///< "A2=after row 1 in stock": the second step of A stops there.
};

// For `steps`, see `with_programs`.

[[nodiscard]] WrittenOrder write_order(const Scenario& scenario, const Trace& trace);

/// After the written steps, the programs finish one by one. Throws InputError.
[[nodiscard]] Schedule read_order(const Scenario& scenario, const WrittenOrder& order);

struct RaceOptions {
  Programs programs;
  Draft setting;              ///< The setup files, `ignore` and `occurs_if`; no steps.
  std::string setup_command;  ///< Empty if there is none.
  std::uint64_t max_orders = 0;
  std::optional<std::uint64_t> preemptions;
  bool reduces = true;
  bool drafts_scenario = false;  ///< Otherwise a finding has only its order.
  std::optional<WrittenOrder> only_order;
  ServerOptions server;
};

/// What `race` has found besides its result.
struct RaceFinding {
  WrittenOrder order;
  Draft scenario;  ///< Its `setup_files` are as they were given.
};

/// Reads the setting as a scenario, whose one step is not to be run. Throws InputError.
[[nodiscard]] Scenario read_setting(Draft setting, const Dialect& dialect);

/// `isoprobe race`: completes `result`, on the first worker. It ends at the first race, and returns that.
[[nodiscard]] std::optional<RaceFinding> race(WorkerPool& workers, const RaceOptions& options, const Progress& progress,
                                              Result& result);

}  // namespace isoprobe
