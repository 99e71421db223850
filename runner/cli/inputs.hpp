#pragma once

#include <vector>

#include "runner/cli/arguments.hpp"
#include "runner/judge/expected.hpp"
#include "runner/model/scenario.hpp"
#include "runner/scenario/discovery.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {

/// The files that the arguments name, read. The vectors are parallel.
struct Inputs {
  std::vector<ScenarioFile> files;
  std::vector<Source> sources;
  std::vector<Scenario> scenarios;
  std::vector<ExpectedFile> expected;  ///< Empty where there is no file, or it was skipped.
};

/// Whether a command needs the expected files.
enum class ExpectedFiles { read, skip };

/// Throws InputError that reports every bad file, not just the first.
[[nodiscard]] Inputs read_inputs(const Arguments& arguments, ExpectedFiles expected_files);

}  // namespace isoprobe
