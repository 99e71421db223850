#include "runner/judge/edges.hpp"

#include <fmt/format.h>

#include <optional>

namespace isoprobe {
namespace {

std::string row_text(const std::optional<Row>& row) { return row ? rows_text({*row}) : ""; }

}  // namespace

Edge EdgeFactory::overwritten(const Change& earlier, const Change& later) const {
  Edge edge = unexplained("ww", earlier.last_step, later.first_step, earlier);
  edge.because = fmt::format("{} {} (step {}), and {} wrote over that (step {})", edge.from, describe(earlier),
                             edge.from_step, edge.to, edge.to_step);
  return edge;
}

Edge EdgeFactory::seen(const Change& change, std::size_t step) const {
  Edge edge = unexplained("wr", change.last_step, step, change);
  edge.because = fmt::format("{} {} (step {}), and {} saw that (step {})", edge.from, describe(change), edge.from_step,
                             edge.to, edge.to_step);
  return edge;
}

Edge EdgeFactory::missed(const Change& change, std::size_t step) const {
  Edge edge = unexplained("rw", step, change.last_step, change);
  edge.because = fmt::format("{} (step {}) did not see that {} {} (step {})", edge.from, edge.from_step, edge.to,
                             describe(change), edge.to_step);
  return edge;
}

Edge EdgeFactory::half_seen(const Change& change, std::size_t step) const {
  Edge edge = unexplained("rw", step, change.last_step, change);
  edge.because = fmt::format("{} (step {}) chose its rows without seeing that {} {} (step {})", edge.from,
                             edge.from_step, edge.to, describe(change), edge.to_step);
  return edge;
}

Edge EdgeFactory::same_session(const Transaction& earlier, const Transaction& later) const {
  Edge edge;
  edge.from = earlier.name;
  edge.to = later.name;
  edge.kind = "session";
  edge.from_step = earlier.steps.back() + 1;
  edge.to_step = later.steps.front() + 1;
  edge.because = fmt::format("session {} ran them in that order", scenario_.sessions[later.session]);
  return edge;
}

Edge EdgeFactory::unexplained(const char* kind, std::size_t from_step, std::size_t to_step,
                              const Change& change) const {
  Edge edge;
  edge.from = scenario_.transactions[scenario_.steps[from_step].transaction].name;
  edge.to = scenario_.transactions[scenario_.steps[to_step].transaction].name;
  edge.kind = kind;
  edge.from_step = from_step + 1;
  edge.to_step = to_step + 1;
  edge.table = tables_[change.row.table].name;
  edge.row = row_text(change.after ? change.after : change.before);
  return edge;
}

std::string EdgeFactory::describe(const Change& change) const {
  const std::string& table = tables_[change.row.table].name;
  if (!change.before) return fmt::format("inserted {} {}", table, row_text(change.after));
  if (!change.after) return fmt::format("deleted {} {}", table, row_text(change.before));
  return fmt::format("changed {} {} to {}", table, row_text(change.before), row_text(change.after));
}

}  // namespace isoprobe
