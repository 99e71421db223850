#pragma once

#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "runner/spec/spec.hpp"

namespace isoprobe {

/// The scenarios that one spec becomes.
struct Imported {
  struct File {
    std::string name;  ///< With its extension, and no folder.
    std::string yaml;
  };

  std::vector<File> files;          ///< One for each listed permutation, or one for `explore` if none is listed.
  std::vector<std::string> losses;  ///< What could not be carried over, and what had to be added.
};

/// A permutation that makes no valid scenario is among the losses, and not an error.
[[nodiscard]] Imported import_spec(const Spec& spec, const Dialect& dialect);

}  // namespace isoprobe
