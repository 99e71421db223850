#include "runner/cli/argument_rules.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/system/process.hpp"
#include "runner/cli/engines.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/values.hpp"
#include "runner/strategy/strategy.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

// The help texts in arguments.cpp quote these.
constexpr std::size_t most_default_jobs = 4;
constexpr std::uint64_t default_max_orders = 20'000;
constexpr std::uint64_t default_max_orders_per_set = 100;
constexpr std::uint64_t default_max_program_orders = 500;
constexpr std::uint64_t default_rounds = 300;
constexpr std::uint64_t default_rounds_per_fix = 100;

std::vector<const Strategy*> chosen_strategies(const std::vector<std::string>& names, const std::string& command,
                                               const EngineRules& rules) {
  if (!names.empty()) return parse_strategies(names);
  if (command == "fuzz") return parse_strategies({rules.has_key_locks ? "serializable,advisory-lock" : "serializable"});
  if (command == "fix") return parse_strategies({"read-committed"});
  // Read uncommitted then serves as the control.
  if (rules.reads_uncommitted)
    return parse_strategies({"read-uncommitted,read-committed,repeatable-read,serializable"});

  std::vector<const Strategy*> defaults;
  for (const Strategy& strategy : all_strategies()) {
    if (strategy.is_default) defaults.push_back(&strategy);
  }
  return defaults;
}

void check_race(const Arguments& arguments) {
  const RaceArguments& race = arguments.race;
  if (arguments.paths.size() < 2 || arguments.paths.size() > limits::programs) {
    throw InputError(fmt::format("race takes 2 to {} commands after --, each in quotes", limits::programs));
  }
  if (race.setup_files.empty() && race.setup.empty())
    throw InputError("race needs tables: give --setup-file or --setup");
  if (race.restart && race.serve.empty()) throw InputError("--restart needs --serve");
  if (arguments.servers.size() > 1) throw InputError("race takes one server");
  if (arguments.server_options.detect_by_timeout) throw InputError("race cannot tell waits by time-out");
}

void check_save_path(const Arguments& arguments) {
  for (const Output& output : arguments.outputs) {
    const std::filesystem::path path = std::filesystem::path(".") / output.path;
    const bool is_among_saved = has_yaml_extension(path) && is_same_file(path.parent_path(), arguments.save);
    if (is_same_file(output.path, arguments.save) || is_among_saved)
      throw InputError(printable("--save and --output would overwrite each other in " + output.path));
  }
}

void check_engines(const Arguments& arguments) {
  const bool needs_postgres = arguments.command == "fix" || arguments.command == "race" || arguments.command == "spec";
  for (const Target& target : arguments.servers) {
    if (!needs_postgres || target.address->dialect().rules().family == default_engine) continue;
    throw InputError(arguments.command +
                     " works only with PostgreSQL; MariaDB and MySQL have run, explore, stress and fuzz");
  }
}

}  // namespace

void complete_arguments(Arguments& arguments, const PendingFlags& flags) {
  const bool is_fuzz = arguments.command == "fuzz";
  if (arguments.servers.empty()) arguments.servers.push_back({throwaway_server(default_engine)});
  for (Target& target : arguments.servers) {
    target.strategies = chosen_strategies(flags.strategies, arguments.command, target.address->dialect().rules());
  }

  arguments.outputs = pair_outputs(flags.formats, flags.output_files);
  arguments.jobs = flags.jobs > 0 ? flags.jobs : std::min(usable_cores(), most_default_jobs);

  if (arguments.max_orders == 0 && arguments.command == "race") arguments.max_orders = default_max_program_orders;
  if (arguments.max_orders == 0) arguments.max_orders = is_fuzz ? default_max_orders_per_set : default_max_orders;
  if (arguments.rounds == 0) arguments.rounds = arguments.command == "fix" ? default_rounds_per_fix : default_rounds;
}

void check_combinations(const Arguments& arguments) {
  check_engines(arguments);
  check_save_path(arguments);
  if (arguments.command == "race") check_race(arguments);
  if (arguments.servers.size() > 1) {
    if (arguments.update_expected) throw InputError("--update-expected takes one server");
    if (arguments.command == "spec") throw InputError("spec takes one server");
  }

  const auto sends_no_transactions = [](const Strategy* strategy) { return !strategy->transactions; };
  const std::vector<const Strategy*>& strategies = arguments.servers.front().strategies;
  if (arguments.command == "fix" && std::any_of(strategies.begin(), strategies.end(), sends_no_transactions)) {
    throw InputError("no-transaction is only the control: it drops every begin, so no edit can help under it");
  }

  if (arguments.update_expected && arguments.shard)
    throw InputError("--update-expected cannot be sharded: the shards would overwrite each other's files");
  if (arguments.diff && arguments.paths.size() != 2) throw InputError("--diff takes two files: before and after");

  const bool has_gate = arguments.require_safe || !arguments.fail_on_abort.empty();
  if (arguments.diff && has_gate)
    throw InputError("--diff only compares; it takes no --require-safe or --fail-on-abort");
}

}  // namespace isoprobe
