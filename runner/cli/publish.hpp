#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "runner/cli/arguments.hpp"
#include "runner/cli/console.hpp"
#include "runner/cli/exit.hpp"
#include "runner/model/result.hpp"

/// The files that a command writes besides its report: those of --save and of --update-expected.

namespace isoprobe {

struct FileToSave {
  std::filesystem::path path;
  std::string text;
};

/// Whether --save names one scenario file, and not a folder for all of them.
[[nodiscard]] bool saves_one_file(const Arguments& arguments);

/// Where --save puts the failing order of this result.
[[nodiscard]] std::filesystem::path save_path(const Arguments& arguments, const Result& result);

/// What came of saving some files.
struct Saved {
  std::string summary;
  std::vector<std::string> faults;
};

/// `noun` is what the summary calls each file. A failure stops nothing.
[[nodiscard]] Saved save_all(const std::vector<FileToSave>& files, const std::string& noun);

/// Writes every output, and gives the exit code that the results and the writing call for.
[[nodiscard]] Exit publish(const Report& report, const Arguments& arguments, Console& console, const Saved& saved = {});

}  // namespace isoprobe
