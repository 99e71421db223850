#pragma once

#include <functional>
#include <string>

#include "drivers/dialect.hpp"
#include "drivers/server.hpp"
#include "runner/spec/spec.hpp"

namespace isoprobe {

/// Where a spec's run goes.
struct SpecOutput {
  /// Takes the transcript, a permutation at a time: what isolationtester prints on both its streams.
  std::function<void(const std::string&)> print;
  /// Takes what kept the spec from running as written.
  std::function<void(const std::string&)> complain;
};

/// Runs every permutation. False if it had to complain. Throws ServerFault.
[[nodiscard]] bool run_spec(const Spec& spec, Server& server, const Dialect& dialect, const ServerOptions& options,
                            const SpecOutput& output);

}  // namespace isoprobe
