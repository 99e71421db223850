#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/files.hpp"
#include "runner/spec/comparison.hpp"
#include "runner/spec/import.hpp"
#include "runner/spec/transcript.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

namespace fs = std::filesystem;

std::vector<Spec> read_specs(const std::vector<std::string>& paths) {
  std::vector<Spec> specs;
  specs.reserve(paths.size());
  for (const std::string& path : paths) specs.push_back(read_spec(Source::read(path, limits::file_bytes)));
  return specs;
}

/// For a terminal, where a transcript is read and not compared. It keeps the tabs that specs are laid out with.
std::string for_terminal(std::string_view text) {
  std::string safe;
  for (std::size_t tab = text.find('\t'); tab != std::string_view::npos; tab = text.find('\t')) {
    safe += printable(text.substr(0, tab), true) + "\t";
    text.remove_prefix(tab + 1);
  }
  return safe + printable(text, true);
}

}  // namespace

Exit spec_command(const Arguments& arguments, Console& console) {
  const std::vector<Spec> specs = read_specs(arguments.paths);
  const bool compares = !arguments.expected.empty();
  std::vector<std::vector<ExpectedTranscript>> expected;
  for (const Spec& spec : specs) {
    if (compares) expected.push_back(read_transcripts(arguments.expected, spec.name));
  }
  const std::string destination = arguments.destination == "-" ? "" : arguments.destination;
  check_writable(destination);
  for (const std::string& path : arguments.paths) check_distinct(destination, path);
  std::string kept;
  const auto print = [&](const std::string& text) {
    if (!destination.empty()) kept += text;
    if (destination.empty()) write_file({}, isatty(STDOUT_FILENO) == 1 ? for_terminal(text) : text);
  };
  Exit exit = Exit::ok;
  std::size_t matched = 0;
  try {
    const std::unique_ptr<Server> server = arguments.servers.front().open_for_specs(arguments.server_options);
    for (std::size_t i = 0; i < specs.size(); ++i) {
      std::string transcript;
      const SpecOutput output{[&](const std::string& text) { compares ? void(transcript += text) : print(text); },
                              [&](const std::string& message) { console.warn(arguments.paths[i] + ": " + message); }};
      if (!run_spec(specs[i], *server, postgres::dialect(), arguments.server_options, output)) exit = Exit::not_judged;
      if (!compares) continue;
      const std::string difference = transcript_difference(expected[i], transcript);
      print(fmt::format("{} {}\n{}", difference.empty() ? "ok     " : "DIFFERS", printable(specs[i].name), difference));
      matched += difference.empty() ? 1U : 0U;
    }
  } catch (const ServerFault& fault) {
    console.warn(fault.what());
    exit = Exit::not_judged;
  }
  if (compares) print(fmt::format("{} of {} match\n", matched, specs.size()));
  if (!destination.empty()) write_file(destination, kept);
  return std::max(exit, compares && matched < specs.size() ? Exit::differs : Exit::ok);
}

Exit import_command(const Arguments& arguments, Console& console) {
  const fs::path destination = arguments.destination.empty() ? "scenarios" : arguments.destination;
  const bool single = destination == "-" || destination.extension() == ".yaml" || destination.extension() == ".yml";
  std::vector<std::pair<fs::path, std::string>> files;
  Exit exit = Exit::ok;
  for (const Spec& spec : read_specs(arguments.paths)) {
    const Imported imported = import_spec(spec, postgres::dialect());
    for (const std::string& loss : imported.losses) console.warn(spec.name + ": " + loss);
    if (imported.files.empty()) exit = Exit::not_judged;
    for (const auto& [name, yaml] : imported.files) files.emplace_back(single ? destination : destination / name, yaml);
  }
  if (files.empty()) throw InputError("nothing could be imported");
  if (single && files.size() > 1)
    throw InputError(fmt::format("--output: this makes {} scenarios, so name a folder", files.size()));
  if (destination == "-") {
    write_file({}, files[0].second);
    return exit;
  }
  for (const auto& [path, yaml] : files) {
    check_writable(path);
    std::error_code ignored;
    if (fs::exists(path, ignored) && read_bytes(path, limits::file_bytes) != yaml) {
      throw InputError(printable(path.string() + " exists and is different; remove it, or choose another --output"));
    }
  }
  for (const auto& [path, yaml] : files) {
    write_file(path, yaml);
    write_file({}, printable(path.string()) + "\n");
  }
  return exit;
}

}  // namespace isoprobe
