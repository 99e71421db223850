#include "runner/cli/saving.hpp"

#include <algorithm>
#include <cctype>
#include <cstddef>

#include "runner/cli/files.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

/// Letters, digits and _ may stay in a file's name, and so may the bytes of a character beyond ASCII.
bool is_unfit_for_file_name(char c) {
  const auto byte = static_cast<unsigned char>(c);
  const bool is_ascii = byte < 0x80;
  return is_ascii && std::isalnum(byte) == 0 && c != '_';
}

}  // namespace

bool saves_one_file(const Arguments& arguments) { return has_yaml_extension(arguments.save); }

std::filesystem::path save_path(const Arguments& arguments, const Result& result) {
  if (saves_one_file(arguments)) return arguments.save;

  std::string name = result.title() + "-" + result.strategy;
  if (arguments.servers.size() > 1) name += "-" + result.server;
  std::replace_if(name.begin(), name.end(), is_unfit_for_file_name, '-');
  return std::filesystem::path(arguments.save) / (name + ".yaml");
}

Saved save_all(const std::vector<FileToSave>& files, const std::string& noun) {
  if (files.empty()) return {"no " + noun + " needed writing", {}};

  std::vector<std::string> faults;
  for (const FileToSave& file : files) {
    try {
      write_file(file.path, file.text);
    } catch (const WriteError& error) {
      faults.emplace_back(error.what());
    }
  }
  const bool saved_the_only_one = faults.empty() && files.size() == 1;
  return {"wrote " + (saved_the_only_one ? files.front().path.string() : counted(files.size() - faults.size(), noun)),
          faults};
}

}  // namespace isoprobe
