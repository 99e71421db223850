#include "runner/cli/arguments.hpp"

#include <fmt/format.h>
#include <sched.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/cli/values.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::uint64_t most_jobs = 64;
constexpr std::uint64_t most_default_jobs = 4;
constexpr std::uint64_t most_orders = 1'000'000'000;
constexpr std::uint64_t largest_seed = (std::uint64_t{1} << 53U) - 1;  // What every JSON reader holds exactly.

constexpr const char* examples = R"(Examples:
  isoprobe run                                    the built-in catalogue, on a throwaway cluster
  isoprobe run hermitage --dsn postgres://db/app  one group, in a scratch database on your server
  isoprobe new transfer                           a scenario to edit: scenarios/transfer.yaml
  isoprobe explore scenarios/transfer.yaml        every order of its steps, and what fixes it
  isoprobe fuzz --strategy for-share              random transactions, until one set fails
  isoprobe run --output report.html               a page to click through

Exit codes: 0 all as expected; 1 a difference or a violation; 2 bad arguments or files; 3 something was not judged.
A scenario is code: its SQL runs with the rights of the role that you connect as.)";

std::size_t usable_cores() {
  cpu_set_t cores{};
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<std::size_t>(CPU_COUNT(&cores)) : 1;
}

class CommandLine {
 public:
  CommandLine() {
    app_.name("isoprobe");
    app_.set_version_flag("--version", "isoprobe " ISOPROBE_VERSION);
    app_.footer(examples);
    app_.require_subcommand(0, 1);
    app_.get_formatter()->column_width(28);
    define_scenario_commands();
    define_other_commands();
  }

  std::variant<Arguments, std::string> parse(const std::vector<std::string>& words) {
    try {
      app_.parse(std::vector<std::string>(words.rbegin(), words.rend()));
    } catch (const CLI::CallForVersion& version) {
      return std::string(version.what()) + "\n";
    } catch (const CLI::CallForHelp&) {
      return app_.help();
    } catch (const CLI::ExtrasError&) {
      refuse_extra();
    } catch (const CLI::ParseError& error) {
      throw InputError(printable(error.what()));
    }
    if (app_.get_subcommands().empty()) throw InputError("name a command, such as run; isoprobe --help lists them");
    arguments_.command = app_.get_subcommands().front()->get_name();
    complete();
    return std::move(arguments_);
  }

 private:
  /// A flag with one value, which is checked as it is met.
  static CLI::Option* value(CLI::App* command, const std::string& flag, const std::string& type,
                            const std::string& help, const std::function<void(const std::string&)>& take) {
    return command->add_option_function<std::string>(flag, take, help)->type_name(type)->trigger_on_parse();
  }

  static void number(CLI::App* command, const std::string& flag, const std::string& help, std::uint64_t& target,
                     std::uint64_t least, std::uint64_t most) {
    value(command, flag, "N", help, [&target, flag, least, most](const std::string& text) {
      target = parse_number(flag.substr(flag.find("--")), text, least, most);
    });
  }

  static void duration(CLI::App* command, const std::string& flag, const std::string& help, Duration& target) {
    value(command, flag, "TIME", help,
          [&target, flag](const std::string& text) { target = parse_duration(flag, text); });
  }

  static void repeatable(CLI::App* command, const std::string& flag, const std::string& type, const std::string& help,
                         std::vector<std::string>& target) {
    value(command, flag, type, help, [&target](const std::string& text) { target.push_back(text); });
  }

  static void path(CLI::App* command, const std::string& flag, const std::string& type, const std::string& help,
                   std::string& target) {
    value(command, flag, type, help, [&target](const std::string& text) { target = text; });
  }

  CLI::App* command(const std::string& name, const std::string& help, const std::string& operand = "",
                    const std::string& operand_help = "", bool required = true) {
    CLI::App* command = app_.add_subcommand(name, help)->footer("");
    if (!operand.empty())
      command->add_option(operand, arguments_.paths, operand_help)->required(required)->type_name("");
    return command;
  }

  void dsn_flag(CLI::App* command, const std::string& help) {
    value(command, "--dsn", "CONNINFO", help, [this](const std::string& text) {
      arguments_.servers.push_back(postgres::Address::of_dsn(text));
      arguments_.has_dsn = true;
    });
  }

  void server_flags(CLI::App* command, const std::string& dsn_help) {
    ServerOptions& options = arguments_.server_options;
    dsn_flag(command, dsn_help);
    value(command, "--pg-bin", "DIR", "A throwaway cluster from these binaries",
          [this](const std::string& text) { arguments_.servers.push_back(postgres::Address::of_binaries(text)); });
    duration(command, "--step-timeout", "The longest wait for any statement (30s)", options.step_timeout);
    value(command, "--detect", "server|timeout", "How to tell that a step is blocked (server)",
          [&options](const std::string& text) {
            if (lower(text) != "server" && lower(text) != "timeout")
              throw InputError("--detect: expected server or timeout");
            options.detect_by_timeout = lower(text) == "timeout";
          });
    duration(command, "--block-timeout", "With --detect timeout, a step is blocked after this (250ms)",
             options.block_timeout);
  }

  void output_flags(CLI::App* command) {
    repeatable(command, "--format", "NAME", "table, markdown, json, junit or html; repeatable, one for each --output",
               formats_);
    repeatable(command, "-o,--output", "FILE", "Write there; without --format, the extension decides; repeatable",
               files_);
    command->add_flag("-v,--verbose", arguments_.verbose, "Show every run's transcript");
    command->add_flag("--fail-on-anomaly", arguments_.fail_on_anomaly, "Exit 1 if any anomaly occurs");
  }

  void define_scenario_commands() {
    CLI::App* run = command("run", "Run scenarios in their written order", "PATH",
                            "Files, folders or built-in names; none: the catalogue", false);
    CLI::App* explore =
        command("explore", "Run every order of their steps", "PATH", "Files, folders or built-in names");
    CLI::App* fuzz = command("fuzz", "Try random transactions against a strategy");
    for (CLI::App* each : {run, explore, fuzz}) {
      repeatable(each, "--strategy", "NAME",
                 each == fuzz ? "Repeatable, or with commas (serializable,advisory-lock)"
                              : "Repeatable, or with commas (the seven that list shows as defaults)",
                 strategies_);
      server_flags(each, "An existing server: URI or key=value; '' takes the PG* variables; repeatable");
      output_flags(each);
      number(each, "-j,--jobs", "Workers side by side (the cores, up to 4)", jobs_, 1, most_jobs);
      value(each, "--shard", "I/N", "Do only this part; isoprobe report merges the parts",
            [this](const std::string& text) { arguments_.shard = parse_shard(text); });
    }
    path(run, "--expected", "DIR", "The expected files (expected/, beside scenarios/)", arguments_.expected);
    run->add_flag("--update-expected", arguments_.update_expected, "Write the expected files from this run");
    number(explore, "--max-orders", "Above this many, take a sample (20000)", arguments_.max_orders, 1, most_orders);
    number(explore, "--seed", "Chooses the sample (1)", arguments_.seed, 0, largest_seed);
    number(fuzz, "--seed", "Chooses the transactions (1)", arguments_.seed, 0, largest_seed);
    number(fuzz, "--count", "How many sets of transactions (200)", arguments_.count, 1, most_orders);
    number(fuzz, "--max-orders", "Orders of each set; above this many, a sample (100)", arguments_.max_orders, 1,
           most_orders);
    for (CLI::App* each : {explore, fuzz}) {
      path(each, "--save", "PATH", "Save the failing order as a scenario: one to a .yaml file, or all to a folder",
           arguments_.save);
    }
  }

  void define_other_commands() {
    CLI::App* spec = command("spec", "Run PostgreSQL isolation specs, printing isolationtester's transcript", "FILE",
                             "The .spec files");
    server_flags(
        spec,
        "An existing server. As with isolationtester, the spec runs in the database named here, not a scratch one");
    path(spec, "--expected", "DIR", "Compare with DIR/NAME.out and NAME_1.out and so on, and print only differences",
         arguments_.expected);
    path(spec, "-o,--output", "FILE", "Write there", arguments_.destination);
    CLI::App* import = command("import", "Write isolation specs as YAML scenarios", "FILE", "The .spec files");
    path(import, "-o,--output", "PATH", "The folder (scenarios), or a .yaml file or - for a single scenario",
         arguments_.destination);
    CLI::App* report = command("report", "Merge and render saved results", "FILE", "Results in JSON");
    output_flags(report);
    report->add_flag("--diff", arguments_.diff, "List the cells that changed between two files; exit 1 if any did");
    path(command("check", "Check scenario files, with no server", "PATH", "Files or folders"), "--expected", "DIR",
         "The expected files (expected/, beside scenarios/)", arguments_.expected);
    command("list", "List scenarios and strategies, with no server", "PATH", "Files or folders; none: the catalogue",
            false);
    command("new", "Write a scenario to start from", "NAME", "A name, for scenarios/NAME.yaml, or a path")
        ->get_option("NAME")
        ->expected(1);
    dsn_flag(command("clean", "Remove what killed runs have left behind"), "Also on this server; repeatable");
  }

  [[noreturn]] void refuse_extra() const {
    const CLI::App* chosen = app_.get_subcommands().empty() ? nullptr : app_.get_subcommands().front();
    const std::vector<std::string> extras = app_.remaining(true);
    const std::string word = extras.empty() ? "" : extras.front().substr(0, extras.front().find('='));
    std::vector<std::string> known;
    if (chosen == nullptr) {
      for (const CLI::App* each : app_.get_subcommands({})) known.push_back(each->get_name());
    } else {
      for (const CLI::Option* option : chosen->get_options()) known.push_back(option->get_name());
    }
    const std::string hint = did_you_mean(word, known);
    const char* what =
        word.starts_with('-') ? "unknown flag" : (chosen == nullptr ? "unknown command" : "unexpected argument");
    throw InputError(printable(fmt::format(
        "{} '{}'{}", what, word,
        hint.empty() ? fmt::format("; see isoprobe {}--help", chosen == nullptr ? "" : chosen->get_name() + " ")
                     : hint)));
  }

  void complete() {
    const bool fuzz = arguments_.command == "fuzz";
    if (fuzz && strategies_.empty()) strategies_ = {"serializable", "advisory-lock"};
    arguments_.strategies = parse_strategies(strategies_);
    for (const Strategy& strategy : all_strategies()) {
      if (strategies_.empty() && strategy.is_default) arguments_.strategies.push_back(&strategy);
    }
    arguments_.outputs = pair_outputs(formats_, files_);
    if (arguments_.max_orders == 0) arguments_.max_orders = fuzz ? 100 : 20'000;
    arguments_.jobs = jobs_ > 0 ? jobs_ : std::min<std::size_t>(usable_cores(), most_default_jobs);
    if (arguments_.servers.empty()) arguments_.servers.emplace_back();
    if (arguments_.servers.size() > 1 && (arguments_.update_expected || arguments_.command == "spec")) {
      throw InputError(fmt::format("{} takes one server", arguments_.update_expected ? "--update-expected" : "spec"));
    }
    if (arguments_.update_expected && arguments_.shard)
      throw InputError("--update-expected cannot be sharded: the shards would overwrite each other's files");
    if (arguments_.diff && arguments_.paths.size() != 2) throw InputError("--diff takes two files: before and after");
  }

  CLI::App app_{
      "Runs multi-session SQL scenarios against PostgreSQL, and shows which isolation levels and locking\nstrategies "
      "prevent which anomalies."};
  Arguments arguments_;
  std::vector<std::string> strategies_;
  std::vector<std::string> formats_;
  std::vector<std::string> files_;
  std::uint64_t jobs_ = 0;
};

}  // namespace

std::variant<Arguments, std::string> parse_arguments(const std::vector<std::string>& words) {
  return CommandLine().parse(words);
}

}  // namespace isoprobe
