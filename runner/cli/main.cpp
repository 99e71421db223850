#include <map>

#include "drivers/fault.hpp"
#include "runner/cli/commands.hpp"
#include "runner/cli/files.hpp"

namespace isoprobe {
namespace {

Exit dispatch(const std::vector<std::string>& words, Console& console) {
  static const std::map<std::string, Exit (*)(const Arguments&, Console&)> commands{
      {"run", run_command},       {"explore", explore_command}, {"fuzz", fuzz_command},   {"spec", spec_command},
      {"import", import_command}, {"report", report_command},   {"check", check_command}, {"list", list_command},
      {"new", new_command},       {"clean", clean_command}};
  auto parsed = parse_arguments(words);
  if (const auto* text = std::get_if<std::string>(&parsed)) {
    write_file({}, *text);
    return Exit::ok;
  }
  auto& arguments = std::get<Arguments>(parsed);
  arguments.server_options.warn = [&console](const std::string& message) { console.warn(message); };
  return commands.at(arguments.command)(arguments, console);
}

}  // namespace
}  // namespace isoprobe

int main(int argc, char** argv) {
  using namespace isoprobe;
  const std::vector<std::string> words(argv + 1, argv + argc);
  Console console(words);
  catch_signals();
  try {
    return static_cast<int>(dispatch(words, console));
  } catch (const InputError& error) {
    // A diagnostic begins with its file, which is where editors look for it.
    const std::string message = error.what();
    console.say((message.find(": error: ") == std::string::npos ? "isoprobe: " : "") + message);
    return static_cast<int>(Exit::bad_input);
  } catch (const std::exception& error) {
    console.warn(error.what());
    return static_cast<int>(Exit::not_judged);
  }
}
