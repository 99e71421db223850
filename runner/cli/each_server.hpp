#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "runner/batch/workers.hpp"
#include "runner/cli/arguments.hpp"
#include "runner/cli/console.hpp"
#include "runner/model/result.hpp"
#include "runner/model/scenario.hpp"

namespace isoprobe {

/// What a command does on one server.
struct ServerWork {
  std::string progress_noun;            ///< What its progress counts, in the singular.
  std::size_t workers = 1;              ///< The most that it can keep busy.
  std::size_t cells = 0;                ///< How many results one server has, over all shards.
  std::vector<Result> initial_results;  ///< The results of a server that cannot be used.
  std::function<std::vector<Result>(WorkerPool&, const Progress&)> run;
  std::span<const Scenario> scenarios = {};  ///< Those that it runs, if they come from files.
  Duration head_start = {};                  ///< See WorkerPool.
};

/// Does the work on one server after the other. A server that fails leaves errors as its results, and stops no other.
/// Throws InputError first if an output cannot be written.
[[nodiscard]] Report on_each_server(const Arguments& arguments, Console& console,
                                    const std::function<ServerWork(const Target&)>& work_for);

}  // namespace isoprobe
