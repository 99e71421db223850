#pragma once

#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "runner/spec/spec.hpp"

namespace isoprobe {

struct Imported {
  struct File {
    std::string name;
    std::string yaml;
  };

  std::vector<File> files;          ///< One for each listed permutation, or one for `explore` if none is listed.
  std::vector<std::string> losses;  ///< What could not be carried over, and what had to be added.
};

[[nodiscard]] Imported import_spec(const Spec& spec, const Dialect& dialect);

}  // namespace isoprobe
