#pragma once

#include <map>
#include <vector>

#include "runner/batch/cells.hpp"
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

/// A scenario that is only for other engines is read in their dialect. Throws InputError that reports every bad file,
/// not just the first.
[[nodiscard]] Inputs read_inputs(const Arguments& arguments, const Dialect& dialect, ExpectedFiles expected_files);

/// The same files, read once for each dialect that the servers speak.
class ServerInputs {
 public:
  /// Throws InputError.
  ServerInputs(const Arguments& arguments, ExpectedFiles expected_files);

  [[nodiscard]] Inputs& of(const Target& target) { return inputs_.at(&target.address->dialect()); }
  [[nodiscard]] Grid grid(const Target& target) const;
  /// The result's index counts on from one server's grid to the next.
  [[nodiscard]] const Scenario& scenario_of(const Result& result) const;

 private:
  const std::vector<Target>& targets_;
  std::map<const Dialect*, Inputs> inputs_;
};

}  // namespace isoprobe
