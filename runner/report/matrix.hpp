#pragma once

#include <string>
#include <utility>
#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// What a report says of one anomaly under one strategy.
struct MatrixCell {
  enum class Kind { absent, prevented, occurred, error, not_applicable, unproven };

  Kind kind = Kind::absent;
  std::string text;                    ///< "✓ wait", "✗ 1/2"
  bool unexpected = false;             ///< One of its results differs from its expected file.
  std::vector<const Result*> results;  ///< One for each scenario of the anomaly.
};

/// The results of one group on one server.
struct Matrix {
  std::string engine;
  std::string server;
  std::string group;
  std::vector<std::string> anomalies;
  std::vector<std::string> strategies;
  std::vector<std::vector<MatrixCell>> cells;  ///< By anomaly, then strategy.

  /// "group on ENGINE 15.18"
  [[nodiscard]] std::string heading() const;
};

/// In the order of first appearance. They point into `results`.
[[nodiscard]] std::vector<Matrix> matrices_of(const std::vector<Result>& results);

/// The common symbols and any others that the matrices use, each with its meaning.
[[nodiscard]] std::vector<std::pair<std::string, std::string>> legend_of(const std::vector<Matrix>& matrices);

}  // namespace isoprobe
