#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "runner/cli/arguments.hpp"

/// What can be settled only once the whole command line has been read.
namespace isoprobe {

/// Flags as they were given, whose meaning depends on the command or on each other.
struct PendingFlags {
  std::vector<std::string> strategies;
  std::vector<std::string> formats;
  std::vector<std::string> output_files;
  std::uint64_t jobs = 0;  ///< Zero if not given.
};

/// Resolves `flags` into `arguments`, and gives what was left out its default. Throws InputError.
void complete_arguments(Arguments& arguments, const PendingFlags& flags);

/// Throws InputError for flags that are good alone and wrong together.
void check_combinations(const Arguments& arguments);

}  // namespace isoprobe
