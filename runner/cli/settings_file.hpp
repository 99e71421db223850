#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace isoprobe {

inline constexpr const char* settings_file = "isoprobe.yaml";

/// What the file may say of one flag.
struct FlagUse {
  bool takes_value = false;
  bool is_wanted = false;  ///< The command has it, and the command line has not set it.
};

/// What isoprobe.yaml adds to a command line.
struct Settings {
  std::vector<std::string> flags;
  std::vector<std::string> operands;
};

/// Reads the file of the working folder, if there is one. Its keys are the long `flags` without their dashes, `traffic`
/// for the operand of scan, and `commands` for those of race. `check` throws InputError for a bad value of a flag,
/// which is then shown in the file. Throws InputError.
[[nodiscard]] Settings read_settings(const std::string& command, const std::map<std::string, FlagUse>& flags,
                                     const std::function<void(const std::vector<std::string>& words)>& check);

}  // namespace isoprobe
