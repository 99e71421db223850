#pragma once

#include <string>
#include <utility>
#include <vector>

#include "runner/cli/arguments.hpp"
#include "runner/cli/console.hpp"
#include "runner/race/race.hpp"

/// What `race` and `scan` make of the flags that they share.
namespace isoprobe {

/// Throws InputError.
[[nodiscard]] Application application_of(const Arguments& arguments, Console& console);

[[nodiscard]] RaceOptions search_options(const Arguments& arguments);

/// The command line for the same application and commands, with these further words as flags. It names no server, whose
/// address may hold a password.
[[nodiscard]] std::string replay_command(const Arguments& arguments, const std::vector<std::string>& more);

}  // namespace isoprobe
