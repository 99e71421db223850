#include "runner/report/matrix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>

#include "runner/report/claims.hpp"
#include "runner/report/findings.hpp"

namespace isoprobe {
namespace {

/// How many of a cell's results have each property.
struct CellCounts {
  std::size_t all = 0;
  std::size_t occurred = 0;
  std::size_t errors = 0;
  std::size_t not_applicable = 0;
  std::size_t unexpected = 0;
  std::size_t known_bugs = 0;
  std::size_t blocked = 0;
  std::size_t aborted = 0;
  std::size_t aborted_needlessly = 0;  ///< Of single runs only: an exploration's flag speaks of one order.
  std::size_t sampled = 0;             ///< By `fuzz`.
  std::size_t unproven = 0;
  std::size_t stressed = 0;

  void add(const Result& result) {
    const OrderCounts inside = result.inside.value_or(OrderCounts());
    const bool has_abort = result.orders ? result.orders->aborted + inside.aborted > 0 : !result.aborts.empty();

    ++all;
    if (result.verdict == Verdict::occurred) ++occurred;
    if (result.verdict == Verdict::error) ++errors;
    if (result.verdict == Verdict::not_applicable) ++not_applicable;
    if (is_unexpected(result)) ++unexpected;
    if (!result.known_bug.empty()) ++known_bugs;
    if (result.blocked || inside.waited > 0) ++blocked;
    if (has_abort || !result.race_aborts.empty()) ++aborted;
    if (result.needless_abort && !result.orders) ++aborted_needlessly;
    if (result.fuzz) ++sampled;
    if (is_unproven(result)) ++unproven;
    if (result.stress) ++stressed;
  }

  /// " 1/2", or nothing if `part` is all of them.
  [[nodiscard]] std::string share(std::size_t part) const {
    return part == all ? "" : fmt::format(" {}/{}", part, all);
  }
};

/// Names the highest price that any scenario paid, unless a sample leaves the prevention itself in doubt.
const char* prevention_symbol(const CellCounts& counts) {
  if (counts.sampled > 0) return "✓ sample";
  if (counts.aborted > 0) return counts.aborted_needlessly == counts.aborted ? "✓ abort*" : "✓ abort";
  return counts.blocked > 0 ? "✓ wait" : "✓ snap";
}

/// Fills in a cell from its results. It reads prevented only if every one of them is.
void sum_up(MatrixCell& cell) {
  if (cell.results.empty()) return;

  CellCounts counts;
  for (const Result* result : cell.results) counts.add(*result);

  if (counts.occurred > 0) {
    cell.kind = MatrixCell::Kind::occurred;
    cell.text = counts.known_bugs == counts.all ? "✗ bug" : "✗" + counts.share(counts.occurred);
  } else if (counts.errors > 0) {
    cell.kind = MatrixCell::Kind::error;
    cell.text = "error";
  } else if (counts.not_applicable > 0) {
    cell.kind = MatrixCell::Kind::not_applicable;
    cell.text = "n/a" + counts.share(counts.not_applicable);
  } else if (counts.unproven > 0) {
    cell.kind = MatrixCell::Kind::unproven;
    cell.text = counts.stressed > 0 ? "? not seen" : "? unproven";
  } else {
    cell.kind = MatrixCell::Kind::prevented;
    cell.text = prevention_symbol(counts);
  }

  cell.unexpected = counts.unexpected > 0;
  if (cell.unexpected) cell.text += "!";
}

/// The position of `name`, which is appended if it is new.
std::size_t find_or_add(std::vector<std::string>& names, const std::string& name) {
  const auto position = static_cast<std::size_t>(std::find(names.begin(), names.end(), name) - names.begin());
  if (position == names.size()) names.push_back(name);
  return position;
}

/// The matrix that `result` belongs in, which is appended if it is new.
Matrix& matrix_for(const Result& result, std::vector<Matrix>& matrices) {
  for (Matrix& matrix : matrices) {
    if (matrix.server == result.server && matrix.group == result.group) return matrix;
  }
  matrices.push_back({result.engine, result.server, result.group, {}, {}, {}});
  return matrices.back();
}

}  // namespace

std::string Matrix::heading() const {
  return fmt::format("{}{} {}", group.empty() ? "" : group + " on ", engine, server);
}

std::vector<Matrix> matrices_of(const std::vector<Result>& results) {
  std::vector<Matrix> matrices;
  for (const Result& result : results) {
    Matrix& matrix = matrix_for(result, matrices);
    const std::size_t row = find_or_add(matrix.anomalies, result.anomaly);
    const std::size_t column = find_or_add(matrix.strategies, result.strategy);

    matrix.cells.resize(matrix.anomalies.size());
    matrix.cells[row].resize(matrix.strategies.size());
    matrix.cells[row][column].results.push_back(&result);
  }

  for (Matrix& matrix : matrices) {
    for (auto& row : matrix.cells) {
      row.resize(matrix.strategies.size());
      for (MatrixCell& cell : row) sum_up(cell);
    }
  }
  return matrices;
}

std::vector<std::pair<std::string, std::string>> legend_of(const std::vector<Matrix>& matrices) {
  std::string used;
  for (const Matrix& matrix : matrices) {
    for (const auto& row : matrix.cells) {
      for (const MatrixCell& cell : row) used += cell.text + "|";
    }
  }

  std::vector<std::pair<std::string, std::string>> legend{
      {"✓ snap", "prevented with no wait and no abort: the snapshot is enough"},
      {"✓ wait", "prevented, and a step waits for a lock"},
      {"✓ abort", "prevented, and a transaction is aborted"},
      {"✗", "occurs (✗ 1/2: in one of the anomaly's two scenarios)"}};

  // Where nothing can be called prevented, the legend should not suggest it.
  const bool nothing_proven = used.find('?') != std::string::npos && used.find("✓") == std::string::npos;
  if (nothing_proven) std::erase_if(legend, [](const auto& entry) { return entry.first.starts_with("✓"); });

  const auto add_if_used = [&](const char* symbol, const char* meaning) {
    if (used.find(symbol) != std::string::npos) legend.emplace_back(symbol, meaning);
  };

  add_if_used("✓ abort*", "a needless abort: at repeatable read all commit, serializably");
  add_if_used("✓ sample", "not seen in a sample, which proves nothing of the other orders");
  add_if_used("? unproven", "no order tried has it, but that proves nothing: see the reason");
  add_if_used("? not seen", "no round had it, which proves nothing");
  add_if_used("✗ bug", "occurs through a known bug of this server version");
  add_if_used("n/a", "not applicable");
  add_if_used("error", "could not be judged");
  add_if_used("!", "differs from the expected outcome");
  return legend;
}

}  // namespace isoprobe
