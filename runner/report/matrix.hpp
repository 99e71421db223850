#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// What a report says of one anomaly under one strategy.
struct MatrixCell {
  enum class Kind { absent, prevented, occurred, error, not_applicable };

  Kind kind = Kind::absent;
  std::string text;  ///< "✓ wait", "✗ 1/2"
  bool unexpected = false;
  std::vector<const Result*> results;
};

/// The results of one group on one server.
struct Matrix {
  std::string server;
  std::string group;
  std::vector<std::string> anomalies;
  std::vector<std::string> strategies;
  std::vector<std::vector<MatrixCell>> cells;  ///< By anomaly, then strategy.
};

/// A scenario and strategy that do not come out the same on every server, or in two runs.
struct Disagreement {
  std::string title;
  std::string strategy;
  /// Each outcome, with where it was seen.
  std::vector<std::pair<std::string, std::vector<std::string>>> outcomes;
};

/// In the order of first appearance. They point into `results`.
[[nodiscard]] std::vector<Matrix> matrices_of(const std::vector<Result>& results);

[[nodiscard]] std::vector<std::string> servers_of(const std::vector<Result>& results);

/// "prevented (T2 aborts with 40001)"
[[nodiscard]] std::string summary_of(const Result& result);

/// "group/scenario under strategy", with the server if `name_server`.
[[nodiscard]] std::string label_of(const Result& result, bool name_server);

/// Leaves out errors, and servers to which a scenario does not apply.
[[nodiscard]] std::vector<Disagreement> server_differences(const std::vector<Result>& results);

/// The cells that changed from one run to another, whatever their servers.
[[nodiscard]] std::vector<Disagreement> run_differences(const std::vector<Result>& before,
                                                        const std::vector<Result>& after);

/// The symbols that the matrices use, each with its meaning.
[[nodiscard]] std::vector<std::pair<std::string, std::string>> legend_of(const std::vector<Matrix>& matrices);

}  // namespace isoprobe
