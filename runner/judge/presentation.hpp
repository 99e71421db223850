#pragma once

#include <set>
#include <string>
#include <vector>

#include "runner/judge/cell_parts.hpp"
#include "runner/judge/judge.hpp"

namespace isoprobe {

/// Fills in the verdict, the steps and the final tables of `result`.
void present(const Scenario& scenario, const Judgement& judgement, Result& result);

/// How a run differs from the serial order that comes nearest, in sentences.
[[nodiscard]] std::vector<std::string> describe_nearest(const Scenario& scenario, const SerialAnswer& answer);

/// "(1, 10)", "UPDATE 1", "error 40001" or "not run".
[[nodiscard]] std::string relation_text(const Relation& relation, std::size_t most_rows);

/// Puts placeholders for generated values, so that reports and expected files of the same run are the same.
class Masker {
 public:
  /// `first` and `second` are two runs of one order. `from_setup` are cells that two setups gave differently.
  Masker(const Scenario& scenario, const std::set<std::string>& from_setup, const History& first,
         const History& second);

  void apply(Result& result) const;
  void apply(Observation& observation) const;

 private:
  void apply(std::string& text, bool words) const;
  void apply(std::vector<Row>& rows) const;

  Traits traits_;
  std::string written_;  ///< All the scenario's SQL: what stands there is not generated.
  PartSet generated_;
};

}  // namespace isoprobe
