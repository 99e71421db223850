#include "runner/cli/each_server.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"
#include "runner/batch/cells.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/guardian.hpp"
#include "runner/cli/saving.hpp"
#include "runner/report/merge.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// What came of the work on one server. The defaults stand if it could not be opened.
struct ServerRun {
  std::string engine;
  std::string version = "unknown";
  std::vector<Result> results;
};

/// What the shards of one run have in common and two different runs do not.
std::string plan_of(const Arguments& arguments, std::span<const Scenario> scenarios, const std::string& versions) {
  std::string text =
      fmt::format("{} {} {} {} {}", arguments.command, arguments.seed, arguments.count, arguments.max_orders, versions);
  text += fmt::format("{} {}{}", arguments.whole_steps, arguments.rounds, arguments.no_reduction ? " unreduced" : "");
  for (const Strategy* strategy : arguments.servers.front().strategies) text += " " + strategy->name;

  for (const Scenario& scenario : scenarios) {
    text += fmt::format("\n{}/{} {}", scenario.group, scenario.name, fmt::join(scenario.fixture.statements, ";"));
    for (const ScriptStatement& statement : scenario.fixture.setup) text += statement.sql;
  }
  return digest_of(text);
}

bool has_two_phase_commit(const ServerWork& work) {
  const auto prepares = [](const Scenario& scenario) {
    return scenario.fixture.kinds.contains(StatementKind::prepare);
  };
  return std::any_of(work.scenarios.begin(), work.scenarios.end(), prepares);
}

/// The fault's message, with advice if the server ran out of connections.
std::string fault_warning(const ServerFault& fault, std::size_t jobs) {
  std::string message = fault.what();
  const bool out_of_connections = lower(message).find("too many") != std::string::npos;
  if (out_of_connections && jobs > 1) message += " (fewer --jobs need fewer connections)";
  return message;
}

ServerRun run_on_server(const Address& address, const Arguments& arguments, Console& console, const ServerWork& work) {
  ServerRun run;
  run.engine = address.product();
  run.results = work.blanks;

  try {
    throw_if_interrupted();
    const std::unique_ptr<Server> server = address.open(arguments.server_options);
    run.engine = server->identity().product;
    run.version = server->identity().label;
    WorkerPool workers(*server, address.dialect(), arguments.server_options, work.workers);

    console.begin_progress(work.progress_noun);
    run.results = work.run(workers, [&](std::uint64_t done, std::uint64_t total) { console.progress(done, total); });
    console.end_progress();

    if (workers.fault()) throw ServerFault(*workers.fault());
  } catch (const ServerFault& fault) {
    console.warn(fault_warning(fault, arguments.jobs));
    blame_unfinished(run.results, fault.what());
  }
  return run;
}

}  // namespace

Report on_each_server(const Arguments& arguments, Console& console,
                      const std::function<ServerWork(const Target&)>& work_for) {
  for (const Output& output : arguments.outputs) check_writable(output.path);
  if (!arguments.save.empty()) check_writable(save_path(arguments, Result()));

  std::vector<ServerWork> works;
  for (const Target& target : arguments.servers) works.push_back(work_for(target));
  const Guardian guardian(arguments, std::any_of(works.begin(), works.end(), has_two_phase_commit));

  Report report{{}, arguments.shard};
  std::string versions;
  std::size_t first_index = 0;
  for (std::size_t i = 0; i < works.size(); ++i) {
    const ServerWork& work = works[i];
    ServerRun run = run_on_server(*arguments.servers[i].address, arguments, console, work);
    for (Result& result : run.results) {
      result.engine = run.engine;
      result.server = run.version;
      result.index += first_index;
    }
    append_results(report.results, run.results);

    first_index += work.cells;
    versions += run.version + " ";
  }

  if (report.shard) report.shard->plan = plan_of(arguments, works.front().scenarios, versions);
  return report;
}

}  // namespace isoprobe
