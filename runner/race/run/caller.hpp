#pragma once

#include <memory>
#include <optional>
#include <string>

#include "runner/model/history.hpp"
#include "runner/race/run/stage.hpp"

namespace isoprobe {

/// One of the things that race: a shell command, or a recorded HTTP request.
struct Racer {
  std::string command;       ///< For a request, its method and path.
  std::string request = {};  ///< Its bytes.

  bool operator==(const Racer&) const = default;
};

/// A program while it runs.
class Caller {
 public:
  Caller(Stage& stage, const Racer& program, std::size_t port);
  ~Caller();
  Caller(const Caller&) = delete;
  Caller& operator=(const Caller&) = delete;

  /// Nothing while it runs. A request gives 0 once it has its reply.
  [[nodiscard]] std::optional<int> exit_code();
  /// Null for a request.
  [[nodiscard]] const Process* process() const { return process_.get(); }
  /// All that its user would have seen.
  [[nodiscard]] ProgramExit finish();

 private:
  Stage& stage_;
  std::size_t port_;
  std::unique_ptr<Process> process_;
};

}  // namespace isoprobe
