// The commands that read isolation specs: spec and import.

#include <fmt/format.h>
#include <unistd.h>

#include <cstddef>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/postgres/sql/dialect.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/files.hpp"
#include "runner/cli/publish.hpp"
#include "runner/spec/comparison.hpp"
#include "runner/spec/import.hpp"
#include "runner/spec/spec.hpp"
#include "runner/spec/transcript.hpp"
#include "runner/text/source.hpp"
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
  constexpr bool keep_newlines = true;

  std::string safe;
  for (std::size_t tab = text.find('\t'); tab != std::string_view::npos; tab = text.find('\t')) {
    safe += printable(text.substr(0, tab), keep_newlines) + "\t";
    text.remove_prefix(tab + 1);
  }
  return safe + printable(text, keep_newlines);
}

/// What `spec` prints. Standard output gets it as it comes, and a file gets it whole at the end.
class SpecPrinter {
 public:
  /// An empty `file` is standard output.
  explicit SpecPrinter(std::string file) : file_(std::move(file)) {}

  void print(const std::string& text) {
    if (file_.empty()) {
      write_stdout(isatty(STDOUT_FILENO) == 1 ? for_terminal(text) : text);
    } else {
      kept_ += text;
    }
  }

  void finish() const {
    if (!file_.empty()) write_file(file_, kept_);
  }

 private:
  std::string file_;
  std::string kept_;
};

/// Prints whether the transcript is one of those expected, and if not, how it differs. True if it is.
bool print_comparison(const Spec& spec, const std::vector<ExpectedTranscript>& expected, const std::string& transcript,
                      SpecPrinter& printer) {
  const std::string difference = transcript_difference(expected, transcript);
  const bool matches = difference.empty();
  printer.print(fmt::format("{} {}\n{}", matches ? "ok     " : "DIFFERS", printable(spec.name), difference));
  return matches;
}

/// Writes the scenarios and lists them. Throws InputError before writing any, if one would replace other contents.
void write_imported(const std::vector<FileToSave>& files) {
  for (const FileToSave& file : files) {
    check_writable(file.path);

    std::error_code ignored;
    const bool differs = fs::exists(file.path, ignored) && read_bytes(file.path, limits::file_bytes) != file.text;
    if (differs) {
      throw InputError(
          printable(file.path.string() + " exists and is different; remove it, or choose another --output"));
    }
  }

  for (const FileToSave& file : files) {
    write_file(file.path, file.text);
    write_stdout(printable(file.path.string()) + "\n");
  }
}

}  // namespace

Exit spec_command(const Arguments& arguments, Console& console) {
  const std::vector<Spec> specs = read_specs(arguments.paths);
  const bool compares = !arguments.expected.empty();
  std::vector<std::vector<ExpectedTranscript>> expected;
  const std::string destination = arguments.destination == "-" ? "" : arguments.destination;
  for (std::size_t i = 0; compares && i < specs.size(); ++i) {
    expected.push_back(read_transcripts(arguments.expected, specs[i].name));
    for (const fs::path& path : transcript_paths(arguments.expected, specs[i].name)) check_distinct(destination, path);
  }
  check_writable(destination);
  for (const std::string& path : arguments.paths) check_distinct(destination, path);
  SpecPrinter printer(destination);

  Exit exit = Exit::ok;
  std::size_t matched = 0;
  try {
    const std::unique_ptr<Server> server = arguments.servers.front().address->open_for_specs(arguments.server_options);
    for (std::size_t i = 0; i < specs.size(); ++i) {
      std::string transcript;
      SpecOutput output;
      output.complain = [&](const std::string& message) { console.warn(arguments.paths[i] + ": " + message); };
      if (compares) {
        output.print = [&](const std::string& text) { transcript += text; };
      } else {
        output.print = [&](const std::string& text) { printer.print(text); };
      }

      const bool ran_as_written = run_spec(specs[i], *server, postgres::dialect(), arguments.server_options, output);
      if (!ran_as_written) exit = Exit::not_judged;
      if (!compares) continue;

      const bool matches = print_comparison(specs[i], expected[i], transcript, printer);
      if (matches) ++matched;
    }
  } catch (const ServerFault& fault) {
    console.warn(fault.what());
    exit = Exit::not_judged;
  }

  if (compares) {
    printer.print(fmt::format("{} of {} match\n", matched, specs.size()));
    if (matched < specs.size()) exit = worse_of(exit, Exit::differs);
  }
  printer.finish();
  return exit;
}

Exit import_command(const Arguments& arguments, Console& console) {
  const fs::path destination = arguments.destination.empty() ? "scenarios" : arguments.destination;
  const bool to_stdout = destination == "-";
  const bool to_folder = !to_stdout && !has_yaml_extension(destination);

  Exit exit = Exit::ok;
  std::vector<FileToSave> files;
  std::map<std::string, std::string> sources;  // For each file's name, the spec that it comes from.
  const std::vector<Spec> specs = read_specs(arguments.paths);
  for (std::size_t i = 0; i < specs.size(); ++i) {
    const Spec& spec = specs[i];
    const Imported imported = import_spec(spec, postgres::dialect());
    for (const std::string& loss : imported.losses) console.warn(spec.name + ": " + loss);
    if (imported.files.empty()) exit = Exit::not_judged;

    for (const Imported::File& file : imported.files) {
      const auto [source, is_new] = sources.try_emplace(file.name, arguments.paths[i]);
      const bool is_same_spec = !is_new && source->second == arguments.paths[i];
      if (is_same_spec) continue;
      if (!is_new && to_folder) {
        throw InputError(printable(
            fmt::format("{} and {} would both become {}; import them one at a time, each with its own --output",
                        source->second, arguments.paths[i], (destination / file.name).string())));
      }
      files.push_back({to_folder ? destination / file.name : destination, file.yaml});
    }
  }

  if (files.empty()) throw InputError("nothing could be imported");
  if (!to_folder && files.size() > 1)
    throw InputError(fmt::format("--output: this makes {} scenarios, so name a folder", files.size()));

  if (to_stdout) {
    write_stdout(files.front().text);
  } else {
    write_imported(files);
  }
  return exit;
}

}  // namespace isoprobe
